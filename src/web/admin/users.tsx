import { createUser, deleteUser, listUsers, setPassword, updateUser } from '../../accounts/users.js';
import type { UserView } from '../../accounts/views.js';
import { Badge, Card, Link, Pager, Rows, Time } from '../parts/basics.js';
import { Action, Check, Field, Form, Submit } from '../parts/forms.js';
import { settingsScreen } from '../parts/layout.js';
import type { Page } from '../visit.js';

export const usersPage: Page = {
  async show(visit) {
    const { items, next } = await listUsers(visit.services, visit.caller, {
      cursor: visit.query.cursor ?? '',
      limit: 50,
    });
    return settingsScreen(
      visit,
      'Users',
      <>
        <Rows empty="There are no more users.">
          {items.map((user) => (
            <UserRow user={user} />
          ))}
        </Rows>
        <Pager next={next} />
        <Card title="New user">
          <Form action="create">
            <div class="row pair">
              <Field label="User name" name="name" required />
              <Field
                label="First password"
                name="password"
                type="password"
                autocomplete="new-password"
                required
              />
            </div>
            <Check label="An admin of the server" name="admin" />
            <Submit>Create user</Submit>
          </Form>
        </Card>
        <Card title="Set a user's password">
          <Form action="password">
            <div class="row pair">
              <Field label="User" name="name" required />
              <Field
                label="New password"
                name="password"
                type="password"
                autocomplete="new-password"
                required
              />
            </div>
            <Submit kind="">Set password</Submit>
          </Form>
        </Card>
      </>,
    );
  },
  actions: {
    async create({ services, caller }, form) {
      const { name } = await createUser(services, caller, {
        name: form.text('name'),
        password: form.exact('password'),
        admin: form.has('admin'),
      });
      return { notice: `The user ${name} is created` };
    },
    async password({ services, caller }, form) {
      await services.authorizer.authorize(caller, { on: 'server', need: 'write' });
      const { name } = await setPassword(services, caller, form.text('name'), form.exact('password'));
      return { notice: `The password of ${name} is set` };
    },
    async update({ services, caller }, form) {
      const change = { [form.choice('field', ['admin', 'disabled'])]: form.text('value') === 'true' };
      return {
        notice: `The user ${(await updateUser(services, caller, form.text('name'), change)).name} is changed`,
      };
    },
    async delete({ services, caller }, form) {
      await deleteUser(services, caller, form.text('name'));
      return { notice: 'The user is deleted' };
    },
  },
};

function UserRow({ user: { name, admin, disabled, createdAt } }: { user: UserView }) {
  return (
    <li>
      <div class="grow">
        <Link to={`/${name}`}>{name}</Link> {admin && <Badge>admin</Badge>}{' '}
        {disabled && <Badge kind="bad">disabled</Badge>}
        <small>
          Joined <Time at={createdAt} />
        </small>
      </div>
      {name !== 'admin' && (
        <div class="row">
          <Action
            action="update"
            values={{ name, field: 'admin', value: `${!admin}` }}
            label={admin ? 'Demote' : 'Make admin'}
          />
          <Action
            action="update"
            values={{ name, field: 'disabled', value: `${!disabled}` }}
            label={disabled ? 'Enable' : 'Disable'}
          />
          <Action
            action="delete"
            values={{ name }}
            label="Delete"
            confirm={`Delete the user ${name}?`}
            isDangerous
          />
        </div>
      )}
    </li>
  );
}
