package dev.latchkey.stress.lock;

import dev.latchkey.Lazy;
import dev.latchkey.RefreshMode;
import java.util.List;
import org.jetbrains.lincheck.datastructures.Operation;
import org.junit.jupiter.api.Tag;

@Tag("slow")
public class LazyLincheckTest extends LincheckBase {
  // Plain, since builds never overlap unless one is reset.
  private int builds;
  private final Lazy<Integer> lazy = Lazy.of(() -> ++builds);

  @Override
  List<String> scenarios() {
    return List.of(
        "get | get | isInitialized get",
        "get refresh | get get",
        "get refreshWhileReadersWait | get get");
  }

  @Operation
  public int get() {
    return lazy.get();
  }

  @Operation
  public boolean isInitialized() {
    return lazy.isInitialized();
  }

  /** One thread only, since refreshes that overlap may share a build. */
  @Operation(nonParallelGroup = "refresh")
  public int refresh() {
    return lazy.refresh();
  }

  @Operation(nonParallelGroup = "refresh")
  public int refreshWhileReadersWait() {
    return lazy.refresh(RefreshMode.READERS_WAIT);
  }
}
