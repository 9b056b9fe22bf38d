import type { QuotaView } from '../../repo/usage.js';
import { showBytes } from '../../units.js';

export function Usage({
  quota: { usedBytes, quotaBytes, gitBytes, lfsBytes, pendingBytes },
}: {
  quota: QuotaView;
}) {
  return (
    <div class="usage">
      <div>
        <strong>{showBytes(usedBytes)}</strong>{' '}
        {quotaBytes === null ? 'used, with no quota' : `of ${showBytes(quotaBytes)}`}
      </div>
      {quotaBytes !== null && (
        <meter
          aria-label="Quota used"
          max={quotaBytes}
          high={0.9 * quotaBytes}
          optimum={0}
          value={usedBytes}
        />
      )}
      <small>
        Git {showBytes(gitBytes)} · LFS {showBytes(lfsBytes)}
        {pendingBytes > 0 && ` · uploading ${showBytes(pendingBytes)}`}
      </small>
    </div>
  );
}
