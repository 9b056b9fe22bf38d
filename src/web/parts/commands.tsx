// Commands to paste. The names of accounts and repositories need no quoting.
import { type RepositoryName, showAddress } from '../../repo/name.js';
import { useVisit, type Visit } from '../visit.js';
import { Link, Snippet } from './basics.js';

const forShell = (text: string) => (/^[\w./:@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

function wordsFor({ visitor, services }: Visit, name: RepositoryName) {
  const port = services.sshPort();
  return {
    id: `${name.namespace}/${name.name}`,
    url: forShell(`${visitor.baseUrl}/${showAddress(name)}`),
    ssh: port && forShell(`ssh://git@${new URL(visitor.baseUrl).hostname}:${port}/${showAddress(name)}`),
    endpoint: `export HF_ENDPOINT=${forShell(visitor.baseUrl)}`,
    typeFlag: name.type === 'model' ? '' : ` --repo-type ${name.type}`,
  };
}

function TokenHint() {
  return (
    <p class="muted">
      Give an <Link to="/settings/tokens">access token</Link> as git's password, or in <code>HF_TOKEN</code>.
    </p>
  );
}

export function DownloadCommands({ name, isPrivate }: { name: RepositoryName; isPrivate: boolean }) {
  const visit = useVisit();
  const { id, url, ssh, endpoint, typeFlag } = wordsFor(visit, name);
  const type = name.type === 'model' ? '' : `, repo_type="${name.type}"`;
  return (
    <>
      <Snippet label="git" text={`git clone ${url}`} />
      {ssh && <Snippet label="SSH" text={`git clone ${ssh}`} />}
      <Snippet label="hf" text={`${endpoint}\nhf download ${id}${typeFlag}`} />
      <Snippet
        label="Python"
        text={`from huggingface_hub import HfApi\n\napi = HfApi(endpoint=${JSON.stringify(visit.visitor.baseUrl)})\napi.snapshot_download("${id}"${type})`}
      />
      {isPrivate && <TokenHint />}
    </>
  );
}

export function UploadCommands({ name }: { name: RepositoryName }) {
  const { id, url, ssh, endpoint, typeFlag } = wordsFor(useVisit(), name);
  return (
    <>
      <Snippet label="From a git repository" text={`git remote add origin ${url}\ngit push -u origin HEAD`} />
      {ssh && (
        <Snippet label="The same over SSH" text={`git remote add origin ${ssh}\ngit push -u origin HEAD`} />
      )}
      <Snippet label="From a folder, with hf" text={`${endpoint}\nhf upload ${id} .${typeFlag}`} />
      <TokenHint />
    </>
  );
}
