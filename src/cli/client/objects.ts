// The plumbing for single objects.
import { relative, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { lstatOf, show } from '../../client/files.js';
import { findGitFolder, realPathOf } from '../../client/repository/folder.js';
import { Repository } from '../../client/repository/repository.js';
import { findRevision, requireRevision } from '../../client/repository/revision.js';
import { withContent } from '../../client/worktree/content.js';
import { WorkTree } from '../../client/worktree/work-tree.js';
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { showMode } from '../../git/diff/patch.js';
import { bufferOf, type Content, chunksOf } from '../../git/io/content.js';
import { hashObject, idLength, type ObjectFormat, type Oid } from '../../git/object-id.js';
import { parseCommitLinks } from '../../git/objects/commit.js';
import { parseTagTarget } from '../../git/objects/tag.js';
import { parseTree } from '../../git/objects/tree.js';
import { isObjectType, type ObjectType } from '../../git/objects/type.js';
import { normalMode } from '../../git/snapshot/tree.js';
import { type Call, command, requireArguments } from './command.js';
import { repositoryCommand } from './in-repository.js';
import type { Output } from './output.js';
import { quoterOf } from './wording.js';

const HASH_FLAGS = {
  '-w': 'store the object',
  '-t <type>': 'blob, tree, commit or tag',
  '--stdin': 'read standard input',
  '--path <path>': 'convert it as a file of this name would be',
  '--no-filters': 'convert nothing',
} as const;

function typeOf(text: ByteString): ObjectType {
  if (isObjectType(text)) return text;
  throw new GitpailError('bad-request', `invalid object type ${show(text)}`);
}

export const hashObjectCommand = command({
  usage: ['hash-object [<options>] [--stdin] [--] <file>...'],
  flags: HASH_FLAGS,
  async run(call) {
    const { cwd, context, flags } = call;
    if (!flags.w && !findGitFolder(cwd, context)) return hashAll(undefined, call);
    await Repository.find(cwd, context).use((repository) => hashAll(repository, call));
  },
});

async function hashAll(
  repository: Repository | undefined,
  { flags, args, cwd, out }: Call<typeof HASH_FLAGS>,
): Promise<void> {
  const [type, format, stores] = [typeOf(flags.t ?? 'blob'), repository?.format ?? 'sha1', flags.w === true];
  const tree = repository?.folder.workTree && type === 'blob' ? new WorkTree(repository) : undefined;
  async function print(raw: Content, name: ByteString | undefined): Promise<void> {
    const path = tree && name && !flags['no-filters'] && relative(tree.root, resolve(cwd, name));
    const content = tree && path && !path.startsWith('../') ? await tree.clean(path, raw, { stores }) : raw;
    if (type !== 'blob') check(type, bufferOf(content), format);
    const oid = tree
      ? await tree.blobOf(name ?? '', content, { stores })
      : repository && stores
        ? repository.objects.write(type, bufferOf(content))
        : hashObject(format, type, content).toString('hex');
    out.write(`${oid}\n`);
  }
  if (flags.stdin) await print(await buffer(process.stdin), flags.path);
  for (const name of args) {
    const path = realPathOf(resolve(cwd, name));
    if (!lstatOf(path)?.isFile())
      throw new GitpailError('not-found', `could not open ${show(name)} for reading: it is no file`);
    await withContent(path, (content) => print(content, flags.path ?? name));
  }
}

function check(type: ObjectType, content: Buffer, format: ObjectFormat): void {
  try {
    if (type === 'tree') parseTree(content, idLength(format));
    else (type === 'tag' ? parseTagTarget : parseCommitLinks)(content, format);
  } catch (error) {
    throw error instanceof GitpailError
      ? new GitpailError('bad-object', `corrupt ${type}: ${error.message}`)
      : error;
  }
}

export const catFileCommand = repositoryCommand({
  usage: ['cat-file (-t | -s | -p | -e | <type>) <object>', 'cat-file (--batch | --batch-check)'],
  flags: {
    '-t': 'its type',
    '-s': 'its size',
    '-p': 'its content, for people',
    '-e': 'exit with 0 if it is here',
    '--batch-check': 'the id, type and size of each that standard input names',
    '--batch': 'with its content',
  },
  async run(repository, { flags, args, out }) {
    const { objects } = repository;
    if (flags.batch || flags['batch-check']) return answerBatch(repository, out, flags.batch);
    const hasType = !(flags.t || flags.s || flags.p || flags.e);
    requireArguments(args, hasType ? 2 : 1);
    const oid = requireRevision(repository, args.at(-1) ?? '', hasType ? typeOf(args[0] ?? '') : undefined);
    if (flags.e) return objects.has(oid) ? 0 : 1;
    const { type, size } = objects.describe(oid);
    if (flags.t || flags.s) out.write(`${flags.t ? type : size}\n`);
    else if (flags.p && type === 'tree') out.write(listTree(repository, oid));
    else await out.writeBytes(chunksOf(objects.open(oid).content));
    return 0;
  },
});

function listTree(repository: Repository, tree: Oid): ByteString {
  const quote = quoterOf(repository);
  return parseTree(repository.objects.read(tree), idLength(repository.format))
    .map(
      ({ mode, type, oid, name }) =>
        `${showMode(type === 'tree' ? mode : normalMode(mode))} ${type ?? 'commit'} ${oid}\t${quote(name)}\n`,
    )
    .join('');
}

async function answerBatch(repository: Repository, out: Output, withContents = false): Promise<number> {
  const { objects } = repository;
  for await (const name of createInterface({ input: process.stdin.setEncoding('latin1') })) {
    const oid = findRevision(repository, name);
    const found = oid && objects.has(oid) && objects.describe(oid);
    out.write(found ? `${oid} ${found.type} ${found.size}\n` : `${name} missing\n`);
    if (found && withContents)
      await out.writeBytes(chunksOf(objects.open(oid).content)).then(() => out.write('\n'));
    out.flush();
  }
  return 0;
}
