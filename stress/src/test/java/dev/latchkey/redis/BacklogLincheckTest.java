package dev.latchkey.redis;

import dev.latchkey.stress.Effort;
import java.util.ArrayList;
import java.util.List;
import org.jetbrains.lincheck.datastructures.IntGen;
import org.jetbrains.lincheck.datastructures.Operation;
import org.jetbrains.lincheck.datastructures.Param;
import org.junit.jupiter.api.Test;

/** The queue between writers and the sender, and between Lettuce and the receiver. */
public class BacklogLincheckTest {
  private static final int CAPACITY = 2;

  private final Backlog<Integer> backlog = new Backlog<>(CAPACITY, new WakeUp());

  @Operation
  public boolean add(@Param(gen = IntGen.class, conf = "1:9") int item) {
    return backlog.add(item, 1);
  }

  @Operation
  public void lose() {
    backlog.lose();
  }

  @Operation
  public String drain() {
    Backlog.Drained<Integer> drained = backlog.drain();
    return drained.lost() + " " + drained.items();
  }

  @Test
  void everyItemIsDrainedOrReportedLost() {
    Effort.modelChecking().sequentialSpecification(Model.class).check(getClass());
  }

  public static class Model {
    private final List<Integer> items = new ArrayList<>();
    private boolean lost;

    public boolean add(int item) {
      boolean fits = items.size() < CAPACITY;
      if (!fits) {
        lose();
      }
      items.add(item);
      return fits;
    }

    public void lose() {
      items.clear();
      lost = true;
    }

    public String drain() {
      String drained = lost + " " + items;
      items.clear();
      lost = false;
      return drained;
    }
  }
}
