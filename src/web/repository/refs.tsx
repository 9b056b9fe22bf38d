// All branches and tags.
import { toText } from '../../git/byte-string.js';
import { BRANCH_PREFIX, TAG_PREFIX } from '../../git/ref-name.js';
import { Badge, Link, Rows } from '../parts/basics.js';
import { Field } from '../parts/forms.js';
import type { Page } from '../visit.js';
import { repositoryScreen, someRefs } from './frame.js';
import { CommitLink } from './history.js';
import { open, pathTo, revisionOf } from './open.js';

const MOST = 1000;

export const refsPage: Page = {
  async show(visit) {
    const opened = await open(visit);
    const { state, home } = opened;
    const { name: sought = '' } = visit.query;
    const section = (title: string, prefix: string) => {
      const names = someRefs(opened, prefix, MOST, (name) =>
        toText(name.slice(prefix.length)).toLowerCase().includes(sought.toLowerCase()),
      );
      return (
        <div class="stack">
          <h2>{title}</h2>
          <Rows empty="None.">
            {names
              .flatMap((name) => state.refs.get(name) ?? [])
              .map(({ name, oid, peeled }) => (
                <li>
                  <span class="grow">
                    <Link to={pathTo({ home, revision: revisionOf(opened, name) }, 'tree')}>
                      {toText(name.slice(prefix.length))}
                    </Link>{' '}
                    {name === state.head && <Badge>default</Badge>}
                  </span>
                  <CommitLink opened={opened} oid={peeled ?? oid} />
                </li>
              ))}
          </Rows>
          {names.length === MOST && (
            <p class="muted">Only the first {MOST} are shown: search for the others.</p>
          )}
        </div>
      );
    };
    return repositoryScreen(
      opened,
      'Files',
      'Branches and tags',
      <>
        <form class="row filters">
          <Field label="Find a branch or tag" name="name" value={sought} />
          <button type="submit">Find</button>
        </form>
        <div class="halves">
          {section('Branches', BRANCH_PREFIX)}
          {section('Tags', TAG_PREFIX)}
        </div>
      </>,
    );
  },
};
