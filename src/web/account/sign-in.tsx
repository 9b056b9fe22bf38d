import { register } from '../../hub/sign-in-routes.js';
import { Link } from '../parts/basics.js';
import { Field, Form, NewPassword, Submit } from '../parts/forms.js';
import { narrowScreen } from '../parts/layout.js';
import type { Page, Visit } from '../visit.js';

/** Only a path of this site: a browser takes `//x` and `/\x` for another. */
const nextOf = ({ query: { next = '' } }: Visit) => (/^\/(?![/\\])[!-~]*$/.test(next) ? next : '/');

export const signInPage: Page = {
  async show(visit) {
    if (visit.caller) return { to: nextOf(visit) };
    return narrowScreen(
      'Sign in',
      <Form action="sign-in">
        <Field label="User name" name="name" autocomplete="username" required />
        <Field label="Password" name="password" type="password" autocomplete="current-password" required />
        <Submit>Sign in</Submit>
        <p class="muted">
          {visit.services.registrationOpen ? (
            <Link to="/join">Create an account</Link>
          ) : (
            'An admin of the server can give you an account, or a new password.'
          )}
        </p>
      </Form>,
    );
  },
  actions: {
    async 'sign-in'(visit, form) {
      const { authenticator, sessions } = visit.services;
      const user = await authenticator.byPassword(
        form.text('name'),
        form.exact('password'),
        visit.visitor.client,
      );
      return { to: nextOf(visit), session: await sessions.begin(user) };
    },
  },
};

export const signOutPage: Page = {
  show: async () => ({ to: '/' }),
  actions: {
    async 'sign-out'({ services, session }) {
      if (session) await services.sessions.end(session.key);
      return { to: '/login', notice: 'You are signed out', session: null };
    },
  },
};

export const welcomePage: Page = {
  async show({ services, query }) {
    const { name } = await services.sessions.requireInvited(query.key ?? '');
    return narrowScreen(
      'Welcome to gitpail',
      <Form action="accept">
        <p>
          Choose a password for the user <strong>{name}</strong>. This link works once.
        </p>
        <input hidden autocomplete="username" value={name} />
        <NewPassword label="Password" />
        <Submit>Set password and sign in</Submit>
      </Form>,
    );
  },
  actions: {
    async accept({ services: { sessions }, query }, form) {
      const user = await sessions.accept(query.key ?? '', form.newPassword());
      return { to: '/', notice: 'Your password is set', session: await sessions.begin(user) };
    },
  },
};

export const joinPage: Page = {
  async show({ services }) {
    if (!services.registrationOpen) return { to: '/login' };
    return narrowScreen(
      'Create an account',
      <Form action="join">
        <Field label="User name" name="name" autocomplete="username" required />
        <NewPassword label="Password" />
        <Submit>Create account</Submit>
      </Form>,
    );
  },
  actions: {
    async join({ services, visitor }, form) {
      const user = await register(services, visitor, {
        name: form.text('name'),
        password: form.newPassword(),
      });
      return { to: '/', session: await services.sessions.begin(user) };
    },
  },
};
