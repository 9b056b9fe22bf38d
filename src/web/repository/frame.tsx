// What the pages of a repository have around them.
import type { Child } from 'hono/jsx';
import { type ByteString, toText } from '../../git/byte-string.js';
import { BRANCH_PREFIX, TAG_PREFIX } from '../../git/ref-name.js';
import { Badge, Icon, Link, Tabs } from '../parts/basics.js';
import { Menu, Sectioned } from '../parts/layout.js';
import type { Screen } from '../visit.js';
import { type Opened, type Place, pathTo, revisionOf } from './open.js';

const IN_PICKER = 30;

type Tab = 'Files' | 'History' | 'Pull requests' | 'Settings';

export function repositoryScreen(opened: Opened | Place, tab: Tab, subject: string, body: Child): Screen {
  const { home, name, state, mayWrite, mayAdminister } = opened;
  const id = `${name.namespace}/${name.name}`;
  const at = 'revision' in opened && opened.branch !== state.head && opened;
  return {
    title: subject ? `${subject} · ${id}` : id,
    header: (
      <>
        <h1>
          <Icon name={name.type} /> <Link to={`/${name.namespace}`}>{name.namespace}</Link>{' '}
          <span class="muted">/</span> <Link to={home}>{name.name}</Link> <Badge>{name.type}</Badge>{' '}
          {state.manifest.settings.private && <Badge>private</Badge>}
        </h1>
        <Tabs
          label="Repository"
          current={tab}
          links={[
            ['Files', at ? pathTo(at, 'tree') : home],
            ['History', at ? pathTo(at, 'commits') : `${home}/commits`],
            ['Pull requests', `${home}/discussions`],
            mayWrite && ['Settings', `${home}/settings${mayAdminister ? '' : '/ref-log'}`],
          ]}
        />
      </>
    ),
    body,
  };
}

export function settingsScreen(opened: Opened, section: string, body: Child): Screen {
  const { home, mayAdminister } = opened;
  return repositoryScreen(
    opened,
    'Settings',
    section,
    <Sectioned
      current={section}
      links={[
        mayAdminister && ['General', `${home}/settings`],
        mayAdminister && ['Access', `${home}/settings/access`],
        ['Large files', `${home}/settings/lfs`],
        mayAdminister && ['Webhooks', `${home}/settings/webhooks`],
        ['Ref log', `${home}/settings/ref-log`],
      ]}
    >
      {body}
    </Sectioned>,
  );
}

/** The first so many refs under a prefix. */
export function someRefs(
  { state }: Opened,
  prefix: ByteString,
  most: number,
  keeps = (_name: ByteString) => true,
): ByteString[] {
  const names: ByteString[] = [];
  for (const { name } of state.refs.list(prefix)) if (keeps(name) && names.push(name) === most) break;
  return names;
}

export const showRevision = (revision: ByteString) =>
  toText(revision).replace(/^([0-9a-f]{7})[0-9a-f]{33,}$/, '$1');

export function RefPicker({ place, view }: { place: Place; view: 'tree' | 'blob' | 'commits' }) {
  const { visit, home, state, revision, path } = place;
  const group = (title: string, refs: ByteString[]) =>
    refs.length > 0 && [
      <small>{title}</small>,
      refs
        .map((ref) => revisionOf(place, ref))
        .map((each) => (
          <Link
            to={pathTo({ home, revision: each }, view, path)}
            aria-current={each === revision ? 'page' : undefined}
          >
            {toText(each)}
          </Link>
        )),
    ];
  const others = someRefs(place, BRANCH_PREFIX, IN_PICKER, (name) => name !== state.head);
  return (
    <Menu kind="left" label={[<Icon name="branch" />, <span class="clipped">{showRevision(revision)}</span>]}>
      <form action={`${visit.base}${home}/branches`}>
        <input
          type="search"
          name="name"
          aria-label="Find a branch or tag"
          placeholder="Find a branch or tag"
        />
      </form>
      {group('Branches', [...(state.refs.get(state.head) ? [state.head] : []), ...others])}
      {group('Tags', someRefs(place, TAG_PREFIX, IN_PICKER))}
      <Link class="muted" to={`${home}/branches`}>
        All branches and tags
      </Link>
    </Menu>
  );
}

export function Breadcrumbs({ place }: { place: Place }) {
  const names = place.path ? place.path.split('/') : [];
  return (
    <nav class="crumbs grow" aria-label="Path">
      {names.length > 0 && <Link to={pathTo(place, 'tree')}>{place.name.name}</Link>}
      {names.map((name, index) => [
        <span class="muted"> / </span>,
        index === names.length - 1 ? (
          <strong>{toText(name)}</strong>
        ) : (
          <Link to={pathTo(place, 'tree', names.slice(0, index + 1).join('/'))}>{toText(name)}</Link>
        ),
      ])}
    </nav>
  );
}
