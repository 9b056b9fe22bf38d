import { requireSignIn } from '../../accounts/authorize.js';
import { verifyPassword } from '../../accounts/password.js';
import { SCOPES } from '../../accounts/roles.js';
import { addSshKey, listSshKeys, removeSshKey } from '../../accounts/ssh-keys.js';
import { createToken, listTokens, revokeToken } from '../../accounts/tokens.js';
import { setPassword } from '../../accounts/users.js';
import type { TokenView } from '../../accounts/views.js';
import { GitpailError } from '../../errors.js';
import { Badge, Card, Rows, Time } from '../parts/basics.js';
import { Action, Area, Field, Form, NewPassword, Select, Submit } from '../parts/forms.js';
import { settingsScreen } from '../parts/layout.js';
import type { Page, Visit } from '../visit.js';

const DAY_MS = 24 * 60 * 60 * 1000;
const LIFETIMES = [
  ['', 'Never'],
  ['7', 'In a week'],
  ['30', 'In 30 days'],
  ['365', 'In a year'],
] as const;

/** The first arguments of each job on one's own credentials. */
const own = ({ services, caller }: Visit) => [services, caller, requireSignIn(caller).name] as const;

export const tokensPage: Page = {
  async show(visit) {
    const tokens = await listTokens(...own(visit), (token) => visit.services.usage.lastUsed(token));
    return settingsScreen(
      visit,
      'Access tokens',
      <>
        <p class="muted">
          A token is your password for git, and <code>HF_TOKEN</code> for the Hugging Face libraries.
        </p>
        <Rows empty="You have no tokens.">
          {tokens.map((token) => (
            <TokenRow token={token} />
          ))}
        </Rows>
        <Card title="New token">
          <Form action="create">
            <Field label="Name" name="name" placeholder="laptop" required />
            <div class="row pair">
              <Select
                label="Access"
                name="scope"
                choices={[
                  ['write', 'Read and write'],
                  ['read', 'Read only'],
                ]}
              />
              <Select label="Expires" name="days" choices={LIFETIMES} />
            </div>
            <Field
              label="Only these repositories"
              name="repositories"
              placeholder="team/model, datasets/team/data"
              hint="Leave it empty for all of yours."
            />
            <Submit>Create New Token</Submit>
          </Form>
        </Card>
      </>,
    );
  },
  actions: {
    async create(visit, form) {
      const days = form.count('days');
      const { token } = await createToken(...own(visit), {
        name: form.text('name'),
        scope: form.choice('scope', SCOPES),
        repositories: form.list('repositories'),
        expiresAt: days ? new Date(Date.now() + days * DAY_MS) : undefined,
      });
      return { notice: 'Copy your new token now', secret: token };
    },
    async revoke(visit, form) {
      await revokeToken(...own(visit), form.text('id'));
      return { notice: 'The token is revoked' };
    },
  },
};

function TokenRow({
  token: { id, name, scope, repositories, createdAt, expiresAt, lastUsedAt },
}: {
  token: TokenView;
}) {
  return (
    <li>
      <div class="grow">
        <strong>{name}</strong> <Badge>{scope}</Badge>{' '}
        {repositories?.map((each) => (
          <Badge>{each}</Badge>
        ))}
        <small>
          Made <Time at={createdAt} /> · {lastUsedAt ? ['used ', <Time at={lastUsedAt} />] : 'never used'}
          {expiresAt && [
            Date.parse(expiresAt) > Date.now() ? ' · expires ' : ' · expired ',
            <Time at={expiresAt} />,
          ]}
        </small>
      </div>
      <Action
        action="revoke"
        values={{ id }}
        label="Revoke"
        confirm={`Revoke the token ${name}?`}
        isDangerous
      />
    </li>
  );
}

export const keysPage: Page = {
  async show(visit) {
    const keys = await listSshKeys(...own(visit));
    return settingsScreen(
      visit,
      'SSH keys',
      <>
        {!visit.services.sshPort() && (
          <p class="muted">This server was started without --ssh, so a key is of no use yet.</p>
        )}
        <Rows empty="You have no keys.">
          {keys.map(({ id, title, fingerprint, createdAt }) => (
            <li>
              <div class="grow">
                <strong>{title}</strong>
                <small>
                  <code>{fingerprint}</code> · added <Time at={createdAt} />
                </small>
              </div>
              <Action
                action="remove"
                values={{ id }}
                label="Remove"
                confirm={`Remove the key ${title}?`}
                isDangerous
              />
            </li>
          ))}
        </Rows>
        <Card title="New key">
          <Form action="add">
            <Area
              label="Public key"
              name="key"
              kind="code"
              hint="Such as the line in ~/.ssh/id_ed25519.pub."
            />
            <Field label="Title" name="title" hint="By default, the key's comment." />
            <Submit>Add key</Submit>
          </Form>
        </Card>
      </>,
    );
  },
  actions: {
    async add(visit, form) {
      await addSshKey(...own(visit), {
        key: form.text('key').slice(0, 16_384),
        title: form.text('title') || undefined,
      });
      return { notice: 'The key is added' };
    },
    async remove(visit, form) {
      await removeSshKey(...own(visit), form.text('id'));
      return { notice: 'The key is removed' };
    },
  },
};

export const passwordPage: Page = {
  async show(visit) {
    const { name } = requireSignIn(visit.caller);
    return settingsScreen(
      visit,
      'Password',
      <Card>
        <Form action="change">
          <p class="muted">A change signs out your other browsers. Tokens and keys go on working.</p>
          <input hidden autocomplete="username" value={name} />
          <Field
            label="Current password"
            name="current"
            type="password"
            autocomplete="current-password"
            required
          />
          <NewPassword label="New password" />
          <Submit>Change password</Submit>
        </Form>
      </Card>,
    );
  },
  actions: {
    async change(visit, form) {
      const { authorizer, directory, throttle, sessions } = visit.services;
      const { name } = requireSignIn(visit.caller);
      await authorizer.authorize(visit.caller, { on: 'credentials', need: 'write', user: name });
      const { password } = await directory.require('user', name);
      if (
        !(await throttle.guess(visit.visitor.client, () => verifyPassword(form.exact('current'), password)))
      ) {
        throw new GitpailError('forbidden', 'the current password is wrong');
      }
      const user = await setPassword(...own(visit), form.newPassword());
      return { notice: 'Your password is changed', session: await sessions.begin(user) };
    },
  },
};
