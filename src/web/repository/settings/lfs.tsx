import { z } from 'zod';
import { validate } from '../../../hub/api.js';
import { lfsChangeIn, lfsFields } from '../../../hub/lfs-settings.js';
import { changeSettings } from '../../../hub/settings-routes.js';
import { listLocks, removeLock } from '../../../lfs/locks.js';
import { showBytes } from '../../../units.js';
import { Card, Pager, Rows, Time } from '../../parts/basics.js';
import { Action, Field, Form, Submit } from '../../parts/forms.js';
import type { Page } from '../../visit.js';
import { settingsScreen } from '../frame.js';
import { open, subjectOf } from '../open.js';

export const lfsPage: Page = {
  async show(visit) {
    const opened = await open(visit, 'write');
    const { services, caller, query } = visit;
    const { items, next } = await listLocks(services, caller, opened.name, {
      cursor: query.cursor,
      limit: 100,
    });
    const [usual, own = {}] = [services.lfs.rules, opened.state.manifest.settings.lfs];
    return settingsScreen(
      opened,
      'Large files',
      <>
        {opened.mayAdminister && (
          <Card title="LFS rules">
            <Form action="rules">
              <p class="muted">
                They decide which uploads go to LFS. An empty field leaves it to the server.
              </p>
              <div class="row pair">
                <Field
                  label="From this size"
                  name="threshold"
                  value={own.thresholdBytes?.toString()}
                  placeholder={showBytes(usual.thresholdBytes)}
                />
                <Field
                  label="Versions of each file that gc keeps"
                  name="keep"
                  value={own.keepVersions?.toString()}
                  placeholder={`${usual.keepVersions ?? 'all'}`}
                />
              </div>
              <Field
                label="More suffixes"
                name="suffixes"
                value={own.suffixes?.join(' ')}
                hint={`Besides ${usual.suffixes.join(' ')}`}
              />
              <Submit>Save rules</Submit>
            </Form>
          </Card>
        )}
        <h2>Locks</h2>
        <Rows empty="No file is locked.">
          {items.map(({ id, path, owner, lockedAt }) => (
            <li>
              <div class="grow">
                <code>{path}</code>
                <small>
                  Locked by {owner.name} <Time at={lockedAt} />
                </small>
              </div>
              <Action
                action="unlock"
                values={{ id }}
                label="Unlock"
                confirm={`Remove the lock that ${owner.name} has on ${path}?`}
              />
            </li>
          ))}
        </Rows>
        <Pager next={next} />
      </>,
    );
  },
  actions: {
    async rules(visit, form) {
      const fields = {
        lfs_threshold_bytes: form.size('threshold'),
        lfs_keep_versions: form.count('keep'),
        lfs_suffix_rules: form.list('suffixes'),
      };
      await changeSettings(...(await subjectOf(visit)), {
        lfs: lfsChangeIn(validate('form', z.object(lfsFields), fields)),
      });
      return { notice: 'The rules are saved' };
    },
    async unlock(visit, form) {
      await removeLock(...(await subjectOf(visit)), form.text('id'), true);
      return { notice: 'The file is unlocked' };
    },
  },
};
