package dev.latchkey.stress.lock;

import dev.latchkey.lock.Guarded;
import java.util.List;
import org.jetbrains.lincheck.datastructures.Operation;
import org.junit.jupiter.api.Tag;

@Tag("slow")
public class GuardedLincheckTest extends LincheckBase {
  private final Guarded<Race> race = new Guarded<>(new Race());

  @Override
  List<String> scenarios() {
    return List.of("write | fail recover | read", "failAndRollBack | isPoisoned read");
  }

  @Operation
  public int read() {
    return race.read(Race::look);
  }

  @Operation
  public int write() {
    return race.writeAndGet(Race::visit);
  }

  @Operation
  public void fail() {
    race.write(GuardedLincheckTest::refuse);
  }

  @Operation
  public void failAndRollBack() {
    race.write(GuardedLincheckTest::refuse, Race::visit);
  }

  @Operation
  public boolean recover() {
    return race.recover(broken -> new Race());
  }

  @Operation
  public boolean isPoisoned() {
    return race.isPoisoned();
  }

  private static void refuse(Race value) {
    throw new IllegalArgumentException();
  }
}
