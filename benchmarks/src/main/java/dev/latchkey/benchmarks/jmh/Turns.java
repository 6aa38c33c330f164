package dev.latchkey.benchmarks.jmh;

import static java.util.Objects.requireNonNull;

import com.google.common.base.Throwables;
import com.google.common.util.concurrent.Uninterruptibles;
import dev.latchkey.benchmarks.cli.Refusal;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import java.util.function.IntFunction;

/**
 * Runs forks side by side, but lets only one work at a time, for one iteration. A machine's speed
 * changes from second to second, and this way each change falls on all of the forks.
 *
 * <p>Each fork's {@link TurnTaker} connects over loopback. It sends a byte when it is idle and
 * ready for an iteration, and starts when it gets one back. Its last turn ends when its process
 * does, so a fork that fails holds nobody up.
 */
final class Turns {
  private static final int POLL_MILLIS = 50;

  private Turns() {}

  /** Runs the forks, each of which is given the port for its {@link TurnTaker}. */
  static <T> List<T> take(List<IntFunction<T>> forks) {
    List<CompletableFuture<T>> results = new ArrayList<>();
    try (var server = new ServerSocket(0, forks.size(), InetAddress.getLoopbackAddress())) {
      int port = server.getLocalPort();
      for (IntFunction<T> fork : forks) {
        results.add(
            CompletableFuture.supplyAsync(
                () -> fork.apply(port), task -> new Thread(task).start()));
      }
      Deque<Socket> waiting = new ArrayDeque<>();
      try {
        admit(server, results, waiting);
        while (!waiting.isEmpty()) {
          Socket fork = waiting.remove();
          if (giveTurn(fork)) {
            waiting.add(fork);
          } else {
            fork.close();
            awaitEnded(results, forks.size() - waiting.size());
          }
        }
      } finally {
        for (Socket fork : waiting) {
          fork.close();
        }
      }
    } catch (IOException failure) {
      throw new Refusal(
          "the forks cannot take turns over the loopback interface: " + failure, failure);
    }
    try {
      CompletableFuture.allOf(results.toArray(CompletableFuture<?>[]::new)).join();
      return results.stream().map(CompletableFuture::join).toList();
    } catch (CompletionException failure) {
      Throwables.throwIfUnchecked(requireNonNull(failure.getCause()));
      throw failure;
    }
  }

  /** Waits until each fork is ready for its first turn, or has failed to start. */
  private static void admit(
      ServerSocket server, List<? extends CompletableFuture<?>> results, Deque<Socket> waiting)
      throws IOException {
    server.setSoTimeout(POLL_MILLIS);
    while (waiting.size() + ended(results) < results.size()) {
      try {
        Socket fork = server.accept();
        fork.setTcpNoDelay(true);
        if (fork.getInputStream().read() >= 0) {
          waiting.add(fork);
        } else {
          fork.close();
        }
      } catch (SocketTimeoutException expected) {
        // Looks for failed forks again.
      }
    }
  }

  /** Waits until JMH has cleared up after so many forks, which would disturb the next turn. */
  private static void awaitEnded(List<? extends CompletableFuture<?>> results, int count) {
    while (ended(results) < count) {
      Uninterruptibles.sleepUninterruptibly(5, TimeUnit.MILLISECONDS);
    }
  }

  private static long ended(List<? extends CompletableFuture<?>> results) {
    return results.stream().filter(CompletableFuture::isDone).count();
  }

  /** Lets a fork run an iteration, and returns whether it wants another. */
  private static boolean giveTurn(Socket fork) {
    try {
      fork.getOutputStream().write(0);
      return fork.getInputStream().read() >= 0;
    } catch (IOException ended) {
      // JMH reports why.
      return false;
    }
  }
}
