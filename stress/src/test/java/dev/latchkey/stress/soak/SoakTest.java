package dev.latchkey.stress.soak;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.stress.Effort;
import dev.latchkey.stress.Fork;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Runs the {@link Soak} under a small heap, for 30 seconds or for {@code -Dsoak=SECONDS}. */
@Tag("slow")
class SoakTest {
  @Test
  void nothingIsStaleLostLeakedOrStuck() throws Exception {
    String seconds = System.getProperty("soak", "30");
    assertThat(seconds).as("-Dsoak, a number of seconds").matches("[1-9]\\d{0,8}");
    // Room for the stacks of 10,000 virtual threads, where there are any.
    String heap = Runtime.version().feature() >= 21 ? "-Xmx128m" : "-Xmx32m";
    Duration limit = Duration.ofSeconds(Long.parseLong(seconds)).plusMinutes(15);
    Fork.run(Soak.class, List.of(heap), limit, seconds);
  }

  @Test
  void writesThatRunOutOfMemoryLeaveTheCacheWhole() throws Exception {
    // Without allocation buffers, each single allocation can be the one that fails. Where
    // HotSpot has optimised an object away and then cannot make it, it skips finally blocks.
    List<String> flags =
        List.of(
            "-Xmx8m",
            "-XX:+UseSerialGC",
            "-XX:-UseTLAB",
            "-XX:-DoEscapeAnalysis",
            "-XX:-ExitOnOutOfMemoryError");
    Fork.run(Strain.class, flags, Duration.ofMinutes(30), Effort.isLong() ? "400" : "12");
  }
}
