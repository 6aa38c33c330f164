package dev.latchkey.redis;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.redis.Message.All;
import dev.latchkey.redis.Message.Change;
import dev.latchkey.redis.Message.EncodedKey;
import dev.latchkey.redis.Message.Tag;
import dev.latchkey.redis.PendingRemovals.Batch;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Test;

class PendingRemovalsTest {
  private static final int CAPACITY = 3;

  @Test
  void changeIsCoveredUntilABatchThatCarriesItIsConfirmed() {
    var random = new Random(17);
    var removals = new PendingRemovals(CAPACITY);
    List<Change> unconfirmed = new ArrayList<>();
    for (int step = 0; step < 20_000; step++) {
      int choice = random.nextInt(40);
      if (choice < 28) {
        Change change =
            choice == 0
                ? new All()
                : choice < 8 ? new Tag("t" + choice) : new EncodedKey(new byte[] {(byte) choice});
        removals.add(change, step);
        unconfirmed.add(change);
      } else if (removals.take() != null && choice > 30) {
        Batch batch = removals.take();
        assertThat(batch.keys.size() + batch.tags.size()).isLessThanOrEqualTo(CAPACITY);
        unconfirmed.removeIf(change -> carries(batch, change));
        removals.confirm();
        assertThat(batch.confirmed).isDone();
      }
      for (Change change : unconfirmed) {
        byte[] key = change instanceof EncodedKey encoded ? encoded.bytes() : new byte[0];
        Set<String> tags = change instanceof Tag tag ? Set.of(tag.name()) : Set.of();
        assertThat(removals.covering(key, tags).confirmed).isNotDone();
        assertThat(removals.covering(key, null)).isNotNull();
      }
    }
  }

  @Test
  void otherKeysAndTagsAreNotCovered() {
    var removals = new PendingRemovals(CAPACITY);
    removals.add(new EncodedKey(new byte[] {1}), 0);
    assertThat(removals.covering(new byte[] {2}, null)).isNull();

    removals.add(new Tag("t"), 0);
    assertThat(removals.covering(new byte[] {2}, Set.of("u"))).isNull();
  }

  private static boolean carries(Batch batch, Change change) {
    return batch.everything
        || (change instanceof Tag tag && batch.tags.contains(tag.name()))
        || (change instanceof EncodedKey key && batch.keys.contains(ByteBuffer.wrap(key.bytes())));
  }
}
