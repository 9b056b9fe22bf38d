// The page from which browser/upload.ts sends files, by the same API as the hub clients.
import { toText } from '../../git/byte-string.js';
import { assetPath } from '../assets.js';
import { encodeName } from '../urls.js';
import type { Page } from '../visit.js';
import { CommitFields, openBranch } from './edit.js';
import { Breadcrumbs, repositoryScreen } from './frame.js';
import { pathTo } from './open.js';

export const uploadPage: Page = {
  async show(visit) {
    const place = await openBranch(visit);
    const { base } = visit;
    const { type, namespace, name } = place.name;
    return repositoryScreen(
      place,
      'Files',
      'Upload files',
      <form
        id="upload"
        class="fields medium"
        data-api={`${base}/api/${type}s/${namespace}/${name}`}
        data-batch={`${base}/${type}s/${namespace}/${name}.git/info/lfs/objects/batch`}
        data-revision={encodeName(place.branch)}
        data-folder={place.path && `${toText(place.path)}/`}
        data-done={base + pathTo(place, 'tree', place.path)}
      >
        <Breadcrumbs place={place} />
        <label class="drop">
          <strong>Drop files or folders here</strong>
          <input type="file" multiple />
          <span class="button">Choose files</span>
          <small>Large files go to LFS.</small>
        </label>
        <noscript>Uploading needs JavaScript.</noscript>
        <ul class="card rows" hidden />
        <p class="message problem" role="alert" hidden />
        <CommitFields place={place} usual="Upload files" button="Commit files" />
        <script type="module" src={base + assetPath('upload.js')} />
      </form>,
    );
  },
};
