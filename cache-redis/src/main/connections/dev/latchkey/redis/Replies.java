package dev.latchkey.redis;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.lettuce.core.RedisCommandExecutionException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Waits for Redis. Every wait has a limit of its own, whatever the client's options say. */
final class Replies {
  private Replies() {}

  static <T> T await(Future<T> future, long nanos) throws IOException, InterruptedException {
    try {
      return future.get(nanos, NANOSECONDS);
    } catch (ExecutionException e) {
      throw new IOException(String.valueOf(e.getCause()), e.getCause());
    } catch (TimeoutException e) {
      throw new IOException("Redis did not answer in time", e);
    } catch (CancellationException e) {
      throw new IOException("The connection was closed", e);
    }
  }

  /** Looks a name up in an answer that has names and values in turn. */
  static Optional<String> valueOf(String name, List<String> answer) {
    for (int i = 0; i + 1 < answer.size(); i += 2) {
      if (answer.get(i).equals(name)) {
        return Optional.of(answer.get(i + 1));
      }
    }
    return Optional.empty();
  }

  /** Returns whether the server answered that it does not have or allow the command. */
  static boolean isRefusal(@Nullable Throwable failure) {
    Throwable cause =
        failure instanceof IOException || failure instanceof CompletionException
            ? failure.getCause()
            : failure;
    return cause instanceof RedisCommandExecutionException
        && String.valueOf(cause.getMessage()).matches("(?s)(NOPERM|NOAUTH|ERR)\\b.*");
  }

  /**
   * Asks all the servers at once, each on a new connection, and returns the answers in the servers'
   * order. Once one has answered, the rest get only a short grace, so a hung server costs little.
   *
   * @throws IOException if none answers
   */
  static <T> List<T> poll(
      List<Server> servers, Function<Connection<?>, CompletableFuture<T>> question, Settings limits)
      throws IOException, InterruptedException {
    List<Connection<?>> connections = new ArrayList<>();
    try {
      servers.forEach(server -> connections.add(server.connect()));
      List<CompletableFuture<T>> answers = connections.stream().map(question).toList();
      var all = CompletableFuture.allOf(answers.toArray(CompletableFuture<?>[]::new));
      var first = new CompletableFuture<Boolean>();
      for (CompletableFuture<T> answer : answers) {
        var unused = answer.thenRun(() -> first.complete(true));
      }
      var unused =
          all.whenComplete(
              (none, failure) -> {
                if (failure != null && answers.stream().noneMatch(Replies::succeeded)) {
                  first.completeExceptionally(failure);
                }
              });
      await(first, limits.connectTimeout());
      awaitQuietly(all, limits.grace());
      return answers.stream().filter(Replies::succeeded).map(CompletableFuture::join).toList();
    } finally {
      connections.forEach(Connection::close);
    }
  }

  /** Returns whether the future succeeded in time. */
  static boolean awaitQuietly(Future<?> future, long nanos) throws InterruptedException {
    try {
      await(future, nanos);
      return true;
    } catch (IOException e) {
      return false;
    }
  }

  private static boolean succeeded(CompletableFuture<?> future) {
    return future.isDone() && !future.isCompletedExceptionally();
  }
}
