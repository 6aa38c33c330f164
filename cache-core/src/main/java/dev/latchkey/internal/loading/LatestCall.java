package dev.latchkey.internal.loading;

import dev.latchkey.internal.store.Segment;
import org.jspecify.annotations.Nullable;

/** A call that waits for the key's load and follow-up that are under way now. */
final class LatestCall<K, V> extends Call<K, V> {
  LatestCall(LoadContext<K, V> context, int hash, K key) {
    super(context, hash, key);
  }

  @Override
  @Nullable Step look(Segment<K, V> segment, @Nullable Load<K, V> before, Mode mode, long now) {
    Load<K, V> running = Load.of(segment.findClaim(hash, key));
    if (running != null) {
      running.giveUpIfOutlived(segment, now);
    }
    // One that was given up has left the key to a load that its callers would now wait for.
    boolean waits = before == null || before.fate() == Load.Fate.GIVEN_UP;
    Load<K, V> last = waits ? Load.lastOf(segment.findClaim(hash, key)) : null;
    if (last != null) {
      follow(segment, last, Role.BYSTANDER, true);
    } else {
      settle(null, null);
    }
    return null;
  }
}
