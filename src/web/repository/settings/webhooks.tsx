import {
  addWebhook,
  listWebhooks,
  removeWebhook,
  retryWebhook,
} from '../../../maintenance/webhooks/configure.js';
import { Card, counted, Rows, Time } from '../../parts/basics.js';
import { Action, Field, Form, Submit } from '../../parts/forms.js';
import type { Page } from '../../visit.js';
import { settingsScreen } from '../frame.js';
import { open, subjectOf } from '../open.js';

export const webhooksPage: Page = {
  async show(visit) {
    const opened = await open(visit, 'admin');
    const webhooks = await listWebhooks(visit.services, visit.caller, opened.name);
    return settingsScreen(
      opened,
      'Webhooks',
      <>
        <h2>Webhooks</h2>
        <Rows empty="There are no webhooks.">
          {webhooks.map(({ id, url, deliveredAt, failures, problem }) => (
            <li>
              <div class="grow">
                <code>{url}</code>
                <small>
                  {deliveredAt
                    ? ['Last delivered ', <Time at={deliveredAt} />]
                    : 'Nothing has been delivered yet'}
                </small>
                {failures > 0 && <small class="bad">{`${counted(failures, 'failure')}: ${problem}`}</small>}
              </div>
              {failures > 0 && <Action action="retry" values={{ id }} label="Try again now" />}
              <Action
                action="remove"
                values={{ id }}
                label="Remove"
                confirm="Remove this webhook?"
                isDangerous
              />
            </li>
          ))}
        </Rows>
        <Card>
          <Form action="add">
            <Field
              label="URL"
              name="url"
              type="url"
              hint="It gets a signed POST for each change to a ref."
              required
            />
            <Submit>Add webhook</Submit>
          </Form>
        </Card>
      </>,
    );
  },
  actions: {
    async add(visit, form) {
      const { secret } = await addWebhook(...(await subjectOf(visit)), { url: form.text('url') });
      return { notice: 'The webhook is added. This is the secret that signs its requests', secret };
    },
    async retry(visit, form) {
      await retryWebhook(...(await subjectOf(visit)), form.text('id'));
      return { notice: 'It is being tried again' };
    },
    async remove(visit, form) {
      await removeWebhook(...(await subjectOf(visit)), form.text('id'));
      return { notice: 'The webhook is removed' };
    },
  },
};
