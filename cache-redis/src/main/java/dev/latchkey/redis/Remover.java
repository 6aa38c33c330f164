package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.latchkey.redis.Message.Change;
import dev.latchkey.redis.Removals.Batch;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Carries one shared cache's invalidations out in Redis, and repeats them until they succeed. */
final class Remover {
  /** For each partition, at about 100 bytes each. Beyond it, tagged values are dropped early. */
  private static final int REMEMBERED_TAGS = 16_384;

  private static final int TAGS_PER_SCRIPT = 256;

  final Removals removals;

  private final Sharing sharing;
  private final Keyspace keyspace;
  private final long rememberMillis;
  private final SparseLog failures;

  /** Confined to the sharing thread. */
  private boolean sending;

  Remover(Sharing sharing, Keyspace keyspace, long lifetime, int capacity) {
    this.sharing = sharing;
    this.keyspace = keyspace;
    this.removals = new Removals(capacity);
    this.failures = new SparseLog(sharing::now);
    this.rememberMillis =
        NANOSECONDS.toMillis(lifetime) + NANOSECONDS.toMillis(sharing.settings.leaseLimit());
  }

  /** From now on no load here gets a value that the change outdates. Never blocks. */
  void remove(Change change) {
    if (removals.add(change, sharing.now())) {
      sharing.schedule(0, this::send);
    }
  }

  /** Sends the next batch, if there is one and none is on its way. Only on the sharing thread. */
  void send() {
    ScriptConnection redis = sharing.readyConnection();
    Batch batch = sending || redis == null ? null : removals.take();
    if (batch != null && redis != null) {
      CompletableFuture<?> replies =
          CompletableFuture.allOf(run(batch, redis).toArray(CompletableFuture<?>[]::new));
      sending = true;
      var unused =
          replies.whenComplete((ignored, failure) -> sharing.schedule(0, () -> sent(failure)));
    }
  }

  private void sent(@Nullable Throwable failure) {
    sending = false;
    if (failure == null) {
      removals.confirm();
      send();
    } else {
      failures.warn(
          "Redis has not confirmed an invalidation of a shared cache. It is repeated, and what it covers is loaded locally meanwhile.",
          failure);
    }
  }

  private List<CompletableFuture<?>> run(Batch batch, ScriptConnection redis) {
    List<CompletableFuture<?>> replies = new ArrayList<>();
    List<byte[]> keys = batch.keys.stream().map(ByteBuffer::array).toList();
    for (List<byte[]> group : Keyspace.groups(keys, key -> key)) {
      replies.add(redis.run(Script.REMOVE, keyspace.namesOf(group)));
    }
    List<byte[][]> tagArguments = tagArguments(List.copyOf(batch.tags));
    for (int partition = 0; partition < Keyspace.PARTITIONS; partition++) {
      if (batch.everything) {
        replies.add(redis.run(Script.REMOVE, keyspace.headOf(partition)));
      }
      for (byte[][] arguments : tagArguments) {
        replies.add(redis.run(Script.REMOVE_TAGS, keyspace.headOf(partition), arguments));
      }
    }
    return replies;
  }

  private List<byte[][]> tagArguments(List<String> tags) {
    List<byte[][]> all = new ArrayList<>();
    for (int from = 0; from < tags.size(); from += TAGS_PER_SCRIPT) {
      List<byte[]> arguments = new ArrayList<>();
      arguments.add(Script.argument(rememberMillis));
      arguments.add(Script.argument(REMEMBERED_TAGS));
      tags.subList(from, Math.min(tags.size(), from + TAGS_PER_SCRIPT))
          .forEach(tag -> arguments.add(tag.getBytes(UTF_8)));
      all.add(arguments.toArray(byte[][]::new));
    }
    return all;
  }
}
