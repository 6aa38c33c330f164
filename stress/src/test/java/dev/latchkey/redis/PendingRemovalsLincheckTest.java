package dev.latchkey.redis;

import dev.latchkey.redis.Message.EncodedKey;
import dev.latchkey.stress.Effort;
import java.util.HashSet;
import java.util.Set;
import org.jetbrains.lincheck.datastructures.IntGen;
import org.jetbrains.lincheck.datastructures.Operation;
import org.jetbrains.lincheck.datastructures.Param;
import org.junit.jupiter.api.Test;

/** The invalidations that Redis has not confirmed, which loads look at without a lock. */
@Param(name = "key", gen = IntGen.class, conf = "1:3")
public class PendingRemovalsLincheckTest {
  private static final int CAPACITY = 1;

  private final PendingRemovals removals = new PendingRemovals(CAPACITY);

  @Operation
  public boolean add(@Param(name = "key") int key) {
    return removals.add(new EncodedKey(new byte[] {(byte) key}), 0);
  }

  @Operation
  public boolean covers(@Param(name = "key") int key) {
    return removals.covering(new byte[] {(byte) key}, null) != null;
  }

  @Operation
  public boolean take() {
    return removals.take() != null;
  }

  @Operation
  public void confirm() {
    removals.confirm();
  }

  @Test
  void keyIsCoveredUntilItsRemovalIsConfirmed() {
    Effort.modelChecking().sequentialSpecification(Model.class).check(getClass());
  }

  public static class Model {
    private Set<Integer> open = new HashSet<>();
    private Set<Integer> sent = Set.of();

    public boolean add(int key) {
      boolean opens = open.isEmpty();
      open.add(key);
      return opens;
    }

    public boolean covers(int key) {
      return open.contains(key)
          || sent.contains(key)
          || Math.max(open.size(), sent.size()) > CAPACITY;
    }

    public boolean take() {
      if (sent.isEmpty()) {
        sent = open;
        open = new HashSet<>();
      }
      return !sent.isEmpty();
    }

    public void confirm() {
      sent = Set.of();
    }
  }
}
