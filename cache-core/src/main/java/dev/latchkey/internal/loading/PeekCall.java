package dev.latchkey.internal.loading;

import dev.latchkey.internal.store.Segment;
import org.jspecify.annotations.Nullable;

/** A call that wants the value or the load that the key has, and starts none. */
final class PeekCall<K, V> extends Call<K, V> {
  PeekCall(LoadContext<K, V> context, int hash, K key) {
    super(context, hash, key);
  }

  @Override
  @Nullable Step look(Segment<K, V> segment, @Nullable Load<K, V> before, Mode mode, long now) {
    V present = context.lifetimes.valueAt(segment.find(hash, key), now);
    Load<K, V> running = Load.of(segment.findClaim(hash, key));
    if (present == null && running != null && !running.hasOutlivedEntry(now)) {
      follow(segment, running, Role.JOINER, true);
    } else {
      settle(present, null);
    }
    return null;
  }

  /**
   * It never gets a stale value. Nor does it go on to the key's next load, which may be a stored
   * future that is made from this call's own, unless its load stepped aside for that.
   */
  @Override
  boolean conclude(Load<K, V> load) {
    if (load.audience == Load.Audience.NOBODY) {
      return false;
    }
    boolean mayHave = mayHave(load);
    settle(
        mayHave && load.failure() == null ? load.value() : null, mayHave ? load.failure() : null);
    return true;
  }
}
