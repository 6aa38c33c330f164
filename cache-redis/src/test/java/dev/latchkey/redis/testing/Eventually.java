package dev.latchkey.redis.testing;

import java.time.Duration;
import java.util.concurrent.Callable;
import org.awaitility.Awaitility;

/** Waits for what other threads bring about. The time limit only guards against a hang. */
public final class Eventually {
  private Eventually() {}

  public static void eventually(String what, Callable<Boolean> condition) {
    Awaitility.await(what)
        .pollInSameThread()
        .dontCatchUncaughtExceptions()
        .pollInterval(Duration.ofMillis(2))
        .atMost(Duration.ofSeconds(45))
        .until(condition);
  }
}
