// Who has which role, in an organisation or on a repository.
import { ROLES } from '../../accounts/roles.js';
import type { GrantView } from '../../accounts/views.js';
import type { Posted } from '../form.js';
import { Badge, Card, Link, Rows } from './basics.js';
import { Action, Field, Form, Select, Submit } from './forms.js';

export const grantIn = (form: Posted) => ({ user: form.text('user'), role: form.choice('role', ROLES) });

/** Its actions are `grant` and `revoke`. */
export function Grants({ grants, noun }: { grants: readonly GrantView[]; noun: string }) {
  return (
    <>
      <Rows empty={`There are no ${noun}s.`}>
        {grants.map(({ user, role }) => (
          <li>
            <span class="grow">
              <Link to={`/${user}`}>{user}</Link> <Badge>{role}</Badge>
            </span>
            <Action
              action="revoke"
              values={{ user }}
              label="Remove"
              confirm={`Remove ${user}?`}
              isDangerous
            />
          </li>
        ))}
      </Rows>
      <Card>
        <Form action="grant">
          <div class="row pair">
            <Field label="User" name="user" hint="To change a role, add the user again." required />
            <Select label="Role" name="role" choices={ROLES} value="write" />
          </div>
          <Submit>Add {noun}</Submit>
        </Form>
      </Card>
    </>
  );
}
