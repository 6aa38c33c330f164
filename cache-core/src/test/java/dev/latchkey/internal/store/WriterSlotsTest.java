package dev.latchkey.internal.store;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.testing.Call;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** What an overwrite that has lost its core holds up. */
class WriterSlotsTest {
  private final Cache<Integer, Integer> stopped = Latchkey.newBuilder().build();
  private final Cache<Integer, Integer> other = Latchkey.newBuilder().build();

  @Test
  void onlyItsOwnCacheWaitsAndThatSleeps() {
    other.put(0, 0);
    int mark = ((LocalCache<?, ?>) stopped).store.contents().mark;
    int slot;
    do {
      slot = WriterSlots.enter(mark);
    } while (slot == WriterSlots.NONE);
    Call<Object> own;
    try {
      own = Call.run(stopped::invalidateAll).blocked();
      other.put(0, 1);
      assertThat(Call.start(other::snapshot).value()).isEqualTo(Map.of(0, 1));
    } finally {
      WriterSlots.leave(slot);
    }
    own.value();
  }
}
