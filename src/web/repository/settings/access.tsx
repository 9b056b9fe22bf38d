import {
  listCollaborators,
  listProtections,
  protect,
  removeCollaborator,
  setCollaborator,
  unprotect,
} from '../../../repo/configure.js';
import { Card, Rows } from '../../parts/basics.js';
import { Action, Check, Field, Form, Submit } from '../../parts/forms.js';
import { Grants, grantIn } from '../../parts/grants.js';
import type { Page } from '../../visit.js';
import { settingsScreen } from '../frame.js';
import { open, subjectOf } from '../open.js';

export const accessPage: Page = {
  async show(visit) {
    const opened = await open(visit, 'admin');
    const subject = [visit.services, visit.caller, opened.name] as const;
    const [collaborators, rules] = await Promise.all([
      listCollaborators(...subject),
      listProtections(...subject),
    ]);
    return settingsScreen(
      opened,
      'Access',
      <>
        <h2>Collaborators</h2>
        <Grants grants={collaborators} noun="collaborator" />
        <h2>Protected refs</h2>
        <Rows empty="No ref is protected.">
          {rules.map(({ pattern, allowForce, allowDelete, pushers }) => (
            <li>
              <div class="grow">
                <code>{pattern}</code>
                <small>
                  {allowForce ? 'Can' : 'Cannot'} be forced · {allowDelete ? 'can' : 'cannot'} be deleted ·
                  pushed by {pushers ? pushers.join(', ') || 'nobody' : 'any writer'}
                </small>
              </div>
              <Action
                action="unprotect"
                values={{ pattern }}
                label="Remove"
                confirm={`Remove the rule for ${pattern}?`}
                isDangerous
              />
            </li>
          ))}
        </Rows>
        <Card>
          <Form action="protect">
            <div class="row pair">
              <Field
                label="Pattern"
                name="pattern"
                placeholder="main"
                hint="A branch, or a ref such as refs/tags/v*."
                required
              />
              <Field
                label="Who may push"
                name="pushers"
                placeholder="alice, bob"
                hint="Leave it empty for any writer."
              />
            </div>
            <Check label="Allow forced pushes" name="force" />
            <Check label="Allow deletion" name="delete" />
            <Submit>Protect</Submit>
          </Form>
        </Card>
      </>,
    );
  },
  actions: {
    async grant(visit, form) {
      const { user, role } = await setCollaborator(...(await subjectOf(visit)), grantIn(form));
      return { notice: `The role of ${user} is ${role}` };
    },
    async revoke(visit, form) {
      await removeCollaborator(...(await subjectOf(visit)), form.text('user'));
      return { notice: 'The collaborator is removed' };
    },
    async protect(visit, form) {
      const rule = {
        pattern: form.text('pattern'),
        allowForce: form.has('force'),
        allowDelete: form.has('delete'),
      };
      await protect(...(await subjectOf(visit)), {
        ...rule,
        pushers: form.list('pushers')?.slice(0, 1000) ?? null,
      });
      return { notice: 'The rule is saved' };
    },
    async unprotect(visit, form) {
      await unprotect(...(await subjectOf(visit)), form.exact('pattern'));
      return { notice: 'The rule is removed' };
    },
  },
};
