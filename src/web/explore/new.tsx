import { requireSignIn } from '../../accounts/authorize.js';
import { createOrganization } from '../../accounts/organizations.js';
import { atLeast } from '../../accounts/roles.js';
import { createRepository } from '../../repo/lifecycle.js';
import { REPOSITORY_TYPES } from '../../repo/name.js';
import { Field, Form, Select, Submit } from '../parts/forms.js';
import { narrowScreen } from '../parts/layout.js';
import type { Page } from '../visit.js';
import { addressOf } from './home.js';

export const VISIBILITIES = [
  ['private', 'Private: only those who are given access'],
  ['public', 'Public: anyone can read'],
] as const;

export const newRepositoryPage: Page = {
  async show({ services, caller, query }) {
    const user = requireSignIn(caller);
    const teams = (await services.authorizer.membershipsOf(user)).filter(({ role }) =>
      atLeast(role, 'write'),
    );
    const owners = new Set([
      user.name,
      ...teams.map(({ name }) => name),
      ...(user.admin && query.owner ? [query.owner] : []),
    ]);
    return narrowScreen(
      'New repository',
      <Form action="create">
        <div class="row pair">
          <Select label="Owner" name="owner" choices={[...owners]} value={query.owner} />
          <Field label="Name" name="name" required />
        </div>
        <Select
          label="Type"
          name="type"
          choices={[
            ['model', 'Model, or any code'],
            ['dataset', 'Dataset'],
            ['space', 'Space'],
          ]}
        />
        <Select label="Visibility" name="visibility" choices={VISIBILITIES} />
        <Submit>Create repository</Submit>
      </Form>,
    );
  },
  actions: {
    async create({ services, caller }, form) {
      const name = {
        type: form.choice('type', REPOSITORY_TYPES),
        namespace: form.text('owner'),
        name: form.text('name'),
      };
      return {
        to: addressOf(
          await createRepository(services, caller, { name, private: form.text('visibility') !== 'public' }),
        ),
      };
    },
  },
};

export const newOrganizationPage: Page = {
  async show({ caller }) {
    requireSignIn(caller);
    return narrowScreen(
      'New organisation',
      <Form action="create">
        <Field label="Name" name="name" hint="You will be its admin, and can add members." required />
        <Submit>Create organisation</Submit>
      </Form>,
    );
  },
  actions: {
    create: async ({ services, caller }, form) => ({
      to: `/${(await createOrganization(services, caller, form.text('name'))).name}`,
    }),
  },
};
