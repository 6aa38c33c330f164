package dev.latchkey.benchmarks.jmh;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.infra.BenchmarkParams;
import org.openjdk.jmh.infra.IterationParams;
import org.openjdk.jmh.profile.InternalProfiler;
import org.openjdk.jmh.results.AggregationPolicy;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.results.ScalarResult;

/**
 * A fork's side of {@link Turns}. It is a JMH profiler because those run in the fork, around each
 * iteration of any benchmark. It also reports the compiler's work in each iteration.
 */
public final class TurnTaker implements InternalProfiler {
  static final String COMPILING = "compiling";

  private final int port;
  private @Nullable Socket host;
  private long compiledMillis;

  /** Called by JMH, with the port that {@link Turns} listens on. */
  public TurnTaker(String port) {
    this.port = Integer.parseInt(port);
  }

  @Override
  public String getDescription() {
    return "Takes turns with other forks, an iteration at a time";
  }

  @Override
  public void beforeIteration(BenchmarkParams benchmark, IterationParams iteration) {
    try {
      if (host == null) {
        host = new Socket(InetAddress.getLoopbackAddress(), port);
        host.setTcpNoDelay(true);
      }
      Jit.awaitIdle();
      host.getOutputStream().write(0);
      if (host.getInputStream().read() < 0) {
        throw new IOException("the run has ended");
      }
    } catch (IOException failure) {
      throw new UncheckedIOException(failure);
    }
    compiledMillis = Jit.millis();
  }

  @Override
  public List<ScalarResult> afterIteration(
      BenchmarkParams benchmark, IterationParams iteration, IterationResult result) {
    Jit.awaitIdle();
    double share =
        (double) (Jit.millis() - compiledMillis)
            / iteration.getTime().convertTo(TimeUnit.MILLISECONDS);
    return List.of(new ScalarResult(COMPILING, share, "of the time", AggregationPolicy.AVG));
  }
}
