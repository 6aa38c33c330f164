package dev.latchkey.redis;

import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.protocol.CommandType;
import java.io.IOException;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * Asks the Sentinels for the primary. They learn of a failover one by one, and one that is cut off
 * never does, so all are asked and the latest configuration wins.
 */
final class Sentinels {
  private record Answer(long epoch, String host, int port) {}

  private Sentinels() {}

  static Server primary(RedisClient client, RedisURI uri, Settings settings)
      throws IOException, InterruptedException {
    List<Server> sentinels =
        uri.getSentinels().stream().<Server>map(one -> Server.at(client, one, settings)).toList();
    List<Answer> answers =
        Replies.poll(sentinels, sentinel -> ask(sentinel, uri.getSentinelMasterId()), settings);
    Answer latest = Collections.max(answers, Comparator.comparingLong(Answer::epoch));
    return Server.at(client, uri, latest.host(), latest.port(), settings);
  }

  /** Asks for the epoch first, so that an old address is never given with a new epoch. */
  private static CompletableFuture<Answer> ask(Connection<?> sentinel, String name) {
    return sentinel
        .askList(CommandType.SENTINEL, List.of("MASTER", name))
        .thenApply(state -> Replies.valueOf("config-epoch", state).map(Long::valueOf).orElse(0L))
        // A Sentinel's user may be allowed the next question only.
        .exceptionally(failure -> 0L)
        .thenCompose(
            epoch ->
                sentinel
                    .askList(CommandType.SENTINEL, List.of("GET-MASTER-ADDR-BY-NAME", name))
                    .thenApply(address -> answer(epoch, address, name)));
  }

  private static Answer answer(long epoch, List<String> address, String name) {
    if (address.size() != 2) {
      throw new IllegalStateException("The Sentinels know no primary named '" + name + "'");
    }
    return new Answer(epoch, address.get(0), Integer.parseInt(address.get(1)));
  }
}
