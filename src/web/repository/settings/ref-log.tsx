import { PULL_PREFIX } from '../../../git/ref-name.js';
import { listRefLog } from '../../../maintenance/ref-log-views.js';
import { restoreRefs } from '../../../maintenance/restore.js';
import { counted, Pager, Rows, Time } from '../../parts/basics.js';
import { Action, Field } from '../../parts/forms.js';
import type { Page } from '../../visit.js';
import { settingsScreen } from '../frame.js';
import { open, writingTo } from '../open.js';

const SHOWN_OF_EACH = 20;

export const refLogPage: Page = {
  async show(visit) {
    const opened = await open(visit, 'write');
    const { services, query } = visit;
    const { state } = opened;
    const { items, next } = await listRefLog(services.store, state.manifest, {
      cursor: query.cursor ?? '',
      limit: 50,
      refs: query.ref ? [query.ref] : [],
    });
    const oldest = Date.now() - services.collector.policy.restoreWindowMs;
    const short = (oid: string | null) => <code title={oid ?? undefined}>{oid?.slice(0, 7) ?? 'none'}</code>;
    return settingsScreen(
      opened,
      'Ref log',
      <>
        <h2>Ref log</h2>
        <p class="muted">
          Restore puts a ref back as it was before that change. It is logged, and can be undone in the same
          way.
        </p>
        <form class="row filters">
          <Field label="Only this branch or tag" name="ref" value={query.ref} />
          <button type="submit">Filter</button>
        </form>
        <Rows empty="No ref has changed.">
          {items.flatMap(({ sequence, time, actor, updates }) => [
            ...updates.slice(0, SHOWN_OF_EACH).map(({ ref, old, new: to }) => (
              <li>
                <div class="grow">
                  <strong>{ref}</strong> {short(old)} → {short(to)}
                  <small>
                    {actor} · <Time at={time} />
                  </small>
                </div>
                {old && !ref.startsWith(PULL_PREFIX) && Date.parse(time) > oldest && (
                  <Action
                    action="restore"
                    values={{ ref, before: sequence }}
                    label="Restore"
                    confirm={`Put ${ref} back to ${old.slice(0, 7)}?`}
                  />
                )}
              </li>
            )),
            updates.length > SHOWN_OF_EACH && (
              <li class="muted">and {counted(updates.length - SHOWN_OF_EACH, 'more ref')}</li>
            ),
          ])}
        </Rows>
        <Pager next={next} />
      </>,
    );
  },
  actions: {
    async restore(visit, form) {
      const { store, collector } = visit.services;
      const { updates } = await restoreRefs(store, await writingTo(await open(visit, 'write')), {
        to: { before: form.count('before') ?? Infinity },
        refs: [form.exact('ref')],
        dryRun: false,
        windowMs: collector.policy.restoreWindowMs,
      });
      return { notice: updates.length > 0 ? 'The ref is restored' : 'The ref was there already' };
    },
  },
};
