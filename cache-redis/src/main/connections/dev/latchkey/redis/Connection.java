package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.lettuce.core.RedisChannelHandler;
import io.lettuce.core.RedisCommandTimeoutException;
import io.lettuce.core.RedisConnectionStateListener;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.output.ArrayOutput;
import io.lettuce.core.output.CommandOutput;
import io.lettuce.core.output.IntegerOutput;
import io.lettuce.core.output.StatusOutput;
import io.lettuce.core.protocol.AsyncCommand;
import io.lettuce.core.protocol.Command;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * One connection to one server, made or yet to be made. It never reconnects: Lettuce would back off
 * for long, and might repeat commands on another server. Nor do its commands time out, since the
 * application's timeout is meant for requests, and a late reply here has lost nothing.
 */
final class Connection<C extends StatefulRedisConnection<byte[], byte[]>> implements AutoCloseable {
  final Server server;

  /** Completes once the connection can be used. Commands keep their order only from then on. */
  final CompletableFuture<C> opened;

  /** Completes when it drops or {@link #close} is called. */
  final CompletableFuture<Boolean> ended = new CompletableFuture<>();

  /** Completes when Lettuce has let go of it. */
  final CompletableFuture<Void> closed;

  Connection(Server server, CompletableFuture<C> connecting) {
    this.server = server;
    this.opened = connecting.thenApply(this::watched);
    this.closed = ended.thenCompose(unused -> opened).thenCompose(Connection::closeOnce);
  }

  private C watched(C connection) {
    connection.addListener(
        new RedisConnectionStateListener() {
          @Override
          public void onRedisDisconnected(RedisChannelHandler<?, ?> handler) {
            close();
          }
        });
    return connection;
  }

  /** Publishes, and answers with the number of this server's clients that received it. */
  CompletableFuture<Long> publish(byte[] channel, byte[] message) {
    return send(
        CommandType.PUBLISH,
        new IntegerOutput<>(ByteArrayCodec.INSTANCE),
        arguments(List.of()).add(channel).add(message));
  }

  CompletableFuture<String> askText(CommandType command, String... words) {
    return send(command, new StatusOutput<>(ByteArrayCodec.INSTANCE), arguments(List.of(words)));
  }

  /** Answers with a list, or a map's keys and values in turn, each as text. */
  CompletableFuture<List<String>> askList(CommandType command, List<String> words) {
    return send(command, new ArrayOutput<>(ByteArrayCodec.INSTANCE), arguments(words))
        .thenApply(items -> items.stream().map(Connection::text).toList());
  }

  private static String text(Object item) {
    return item instanceof byte[] bytes ? new String(bytes, UTF_8) : String.valueOf(item);
  }

  private static CommandArgs<byte[], byte[]> arguments(List<String> words) {
    var arguments = new CommandArgs<>(ByteArrayCodec.INSTANCE);
    words.forEach(word -> arguments.add(word.getBytes(UTF_8)));
    return arguments;
  }

  private <T> CompletableFuture<T> send(
      CommandType type,
      CommandOutput<byte[], byte[], T> output,
      CommandArgs<byte[], byte[]> arguments) {
    return opened.thenCompose(
        connection -> {
          var command = new PatientCommand<>(new Command<>(type, output, arguments));
          connection.dispatch(command);
          return command;
        });
  }

  /** Begins to close the connection, now or once it is made. Never blocks. */
  @Override
  public void close() {
    ended.complete(true);
  }

  private static CompletableFuture<Void> closeOnce(StatefulRedisConnection<?, ?> connection) {
    return connection instanceof RedisChannelHandler<?, ?> handler && handler.isClosed()
        ? CompletableFuture.completedFuture(null)
        : connection.closeAsync();
  }

  /** A command that ignores the timeout which the application gave its client. */
  static final class PatientCommand<T> extends AsyncCommand<byte[], byte[], T> {
    PatientCommand(Command<byte[], byte[], T> command) {
      super(command);
    }

    @Override
    public boolean completeExceptionally(Throwable failure) {
      return !(failure instanceof RedisCommandTimeoutException)
          && super.completeExceptionally(failure);
    }
  }
}
