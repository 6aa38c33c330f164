package dev.latchkey.internal.loading;

import dev.latchkey.RefreshMode;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Segment;
import dev.latchkey.internal.sync.WaitGraph;
import org.jspecify.annotations.Nullable;

/** A call that wants the outcome of a refresh which starts after it. */
final class RefreshCall<K, V> extends Call<K, V> {
  private final Loader<K> loader;
  private final RefreshMode refreshMode;

  /** Whether a refresh has made it, and may be holding the place that this one would wait for. */
  private final boolean nested =
      WaitGraph.innermost() instanceof Job<?, ?> job && job.firstLoad().isRefresh();

  RefreshCall(LoadContext<K, V> context, int hash, K key, Loader<K> loader, RefreshMode mode) {
    super(context, hash, key);
    this.loader = loader;
    this.refreshMode = mode;
  }

  /** Joins a refresh that has not started yet, or adds one. */
  @Override
  @Nullable Step look(Segment<K, V> segment, @Nullable Load<K, V> before, Mode mode, long now) {
    Claim<K, V> claim = segment.claim(hash, key);
    Refresh<K, V> queued =
        Load.lastOf(claim) instanceof Refresh<K, V> last && last.isQueued() ? last : null;
    Refresh<K, V> refresh =
        queued != null ? queued : new Refresh<>(context, segment, claim, key, loader);
    follow(segment, refresh, queued != null ? Role.JOINER : Role.OWNER, true);
    refresh.offerLoader(segment, loader);
    refresh.request(segment, true, loader.bulk() != null, refreshMode);
    refresh.permit(segment);
    // A holder that waits for the follow-up must not be what holds up the load before it.
    refresh.first().permit(segment);
    Load<K, V> first = refresh.first();
    if (first != refresh && first.hasNoCallers() && first.callers().deserted) {
      first.giveUp(segment);
    }
    first.giveUpIfOutlived(segment, now);
    return null;
  }

  /** A load that is keeping a refresh waiting until its caller leaves may never end. */
  @Override
  void deserted(Segment<K, V> segment, Load<K, V> load) {
    Load<K, V> first = load.first();
    if (first.isAttached() && first.claim.followUp() != null && first.hasNoCallers()) {
      first.giveUp(segment);
    }
  }

  /** Whatever else has happened to the refresh, it started after this call. */
  @Override
  boolean conclude(Load<K, V> load) {
    settle(load.failure() == null ? load.value() : null, load.failure());
    return true;
  }

  @Override
  boolean isNeedy() {
    return nested;
  }

  @Override
  boolean mustWaitForReport(Load<K, V> load) {
    return load instanceof Refresh<K, V> ended && ended.isBeingReported();
  }
}
