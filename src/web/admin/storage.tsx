import pLimit from 'p-limit';
import { listOrganizations } from '../../accounts/organizations.js';
import { pageOf } from '../../accounts/page.js';
import { listUsers } from '../../accounts/users.js';
import { compareBytes } from '../../git/byte-string.js';
import { type GcReport, gcReport } from '../../maintenance/gc/report.js';
import { setQuota, showQuota } from '../../repo/usage.js';
import { showBytes } from '../../units.js';
import { Card, Link, Pager, Rows, showCount, Time } from '../parts/basics.js';
import { Action, Field, Form, Submit } from '../parts/forms.js';
import { settingsScreen } from '../parts/layout.js';
import { Usage } from '../parts/usage.js';
import type { Page } from '../visit.js';

const PAGE = 30;

export const storagePage: Page = {
  async show(visit) {
    const { services, caller, query } = visit;
    const request = { cursor: query.cursor ?? '', limit: PAGE + 1 };
    const lists = await Promise.all([
      listUsers(services, caller, request),
      listOrganizations(services, caller, request),
    ]);
    const names = lists
      .flatMap(({ items }) => items.map(({ name }) => name.toLowerCase()))
      .sort(compareBytes);
    const { items, next } = pageOf(names, PAGE, String, String);
    const limit = pLimit(4);
    const quotas = await Promise.all(items.map((name) => limit(showQuota, services, caller, name)));
    const { lastRun } = await services.collector.journal.read();
    return settingsScreen(
      visit,
      'Storage',
      <>
        <Rows empty="There are no more accounts.">
          {quotas.map((quota) => (
            <li>
              <Link class="grow" to={`/${quota.namespace}`}>
                {quota.namespace}
              </Link>
              <Usage quota={quota} />
            </li>
          ))}
        </Rows>
        <Pager next={next} />
        <Card title="Set a quota">
          <Form action="quota">
            <div class="row pair">
              <Field label="User or organisation" name="name" required />
              <Field
                label="Quota"
                name="quota"
                placeholder="100GB"
                hint="A size, or unlimited. Empty for the server's default."
              />
            </div>
            <Submit>Set quota</Submit>
          </Form>
        </Card>
        <Card title="Garbage collection">
          {lastRun ? <Report report={lastRun} /> : <p class="muted">It has not run yet.</p>}
          <Action action="gc" label="Run gc now" />
        </Card>
      </>,
    );
  },
  actions: {
    async quota({ services, caller }, form) {
      const quota =
        form.text('quota').toLowerCase() === 'unlimited' ? 'unlimited' : (form.size('quota') ?? undefined);
      return {
        notice: `The quota of ${(await setQuota(services, caller, form.text('name'), quota)).namespace} is set`,
      };
    },
    async gc({ services: { authorizer, collector }, caller }) {
      await authorizer.authorize(caller, { on: 'server', need: 'write' });
      const { problems } = await collector.run(false);
      return {
        notice:
          problems.length > 0 ? 'The collection met problems: see its report' : 'The collection has finished',
      };
    },
  },
};

function Report({ report: { finishedAt, amounts, notes, problems } }: { report: GcReport }) {
  const kinds = gcReport.shape.amounts;
  const done = kinds.keyof().options.filter((kind) => amounts[kind].count > 0);
  return (
    <>
      <p>
        It last ran <Time at={finishedAt} />
        {done.length === 0 && ', and found nothing to do'}.
      </p>
      <ul>
        {done.map((kind) => (
          <li>
            {kinds.shape[kind].description}: {showCount(amounts[kind].count)} (
            {showBytes(amounts[kind].bytes)})
          </li>
        ))}
        {notes.map((note) => (
          <li class="muted">{note}</li>
        ))}
        {problems.map((problem) => (
          <li class="bad">{problem}</li>
        ))}
      </ul>
    </>
  );
}
