package dev.latchkey.stress.scale;

import dev.latchkey.stress.Effort;
import dev.latchkey.stress.Fork;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The checks that need a heap of their own. */
class ScaleTest {
  private static final Duration LIMIT = Duration.ofMinutes(15);

  @Tag("slow")
  @Test
  void workAndMemoryForEachEntryStayFlatUpToTenMillion() throws Exception {
    // Without escape analysis, allocation does not depend on what has been compiled so far. The
    // large young generation saves collections, which would take most of the time.
    List<String> flags =
        List.of("-Xms2g", "-Xmx2g", "-Xmn1200m", "-XX:+UseParallelGC", "-XX:-DoEscapeAnalysis");
    Fork.run(Growth.class, flags, LIMIT, "false");
    if (Effort.isLong()) {
      Fork.run(Growth.class, flags, LIMIT, "true");
    }
  }

  @Test
  void unusedCacheAndTheLibrarysClassLoaderAreCollected() throws Exception {
    Fork.run(Unloading.class, List.of("-Xmx64m"), LIMIT);
  }
}
