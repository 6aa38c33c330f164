package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.latchkey.redis.Message.Change;
import dev.latchkey.redis.Message.EncodedKey;
import dev.latchkey.redis.PendingRemovals.Batch;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Carries one shared cache's invalidations out in Redis. Each partition goes at its own pace, since
 * on a Cluster one can be refused while its slot moves. It sends one bounded script at a time, and
 * repeats only that one, only once it has failed, and ever more slowly.
 */
final class Remover {
  /** For each partition, at about 100 bytes each. Beyond it, tagged values are dropped early. */
  private static final int REMEMBERED_TAGS = 16_384;

  private static final int TAGS_PER_SCRIPT = 256;
  private static final long FIRST_RETRY = MILLISECONDS.toNanos(20);
  private static final long LONGEST_RETRY = SECONDS.toNanos(1);

  private final Sharing sharing;
  private final Keyspace keyspace;
  private final long rememberMillis;
  private final SparseLog failures;
  private final List<Partition> partitions;

  Remover(Sharing sharing, Keyspace keyspace, long lifetime, int capacity) {
    this.sharing = sharing;
    this.keyspace = keyspace;
    this.failures = new SparseLog(sharing::now);
    this.rememberMillis =
        NANOSECONDS.toMillis(lifetime) + NANOSECONDS.toMillis(sharing.settings.turnLimit());
    this.partitions =
        IntStream.range(0, Keyspace.PARTITIONS)
            .mapToObj(number -> new Partition(number, new PendingRemovals(capacity)))
            .toList();
  }

  /** From now on no load here gets a value that the change outdates. Never blocks. */
  void remove(Change change) {
    long now = sharing.now();
    boolean opened = false;
    if (change instanceof EncodedKey key) {
      opened = pendingFor(key.bytes()).add(change, now);
    } else {
      for (Partition partition : partitions) {
        opened |= partition.pending.add(change, now);
      }
    }
    if (opened) {
      sharing.schedule(0, this::send);
    }
  }

  /** As {@link PendingRemovals#covering}. */
  @Nullable Batch covering(byte[] key, @Nullable Set<String> tags) {
    return pendingFor(key).covering(key, tags);
  }

  private PendingRemovals pendingFor(byte[] key) {
    return partitions.get(Keyspace.partitionOf(key)).pending;
  }

  boolean isIdle() {
    return partitions.stream().allMatch(partition -> partition.pending.isIdle());
  }

  /** Returns the futures for a {@link Confirmation} of every removal so far. */
  List<CompletableFuture<?>> unconfirmed() {
    return partitions.stream()
        .map(partition -> partition.pending.last())
        .filter(Objects::nonNull)
        .<CompletableFuture<?>>map(batch -> batch.confirmed)
        .toList();
  }

  /** Returns the nanoseconds for which the oldest unconfirmed removal has waited, or 0. */
  long longestWait() {
    long now = sharing.now();
    return partitions.stream()
        .map(partition -> partition.pending.first())
        .filter(Objects::nonNull)
        .mapToLong(batch -> now - batch.openedAt)
        .max()
        .orElse(0);
  }

  /** Sends what is due. Only on the sharing thread. */
  void send() {
    partitions.forEach(Partition::send);
  }

  /** One script's worth of a batch. */
  private interface Piece extends Function<ScriptConnection, CompletableFuture<?>> {}

  private final class Partition {
    final int number;
    final PendingRemovals pending;

    // Confined to the sharing thread.
    /** What is left of the batch that is being sent. */
    private final Deque<Piece> pieces = new ArrayDeque<>();

    /** Whether the first piece is under way, or waiting to be tried again. */
    private boolean busy;

    private long retry = FIRST_RETRY;

    Partition(int number, PendingRemovals pending) {
      this.number = number;
      this.pending = pending;
    }

    void send() {
      ScriptConnection redis = busy || pending.isIdle() ? null : sharing.openConnection();
      Batch batch = redis == null ? null : pending.take();
      if (redis != null && batch != null) {
        if (pieces.isEmpty()) {
          pieces.addAll(piecesOf(batch));
        }
        CompletableFuture<?> reply = pieces.element().apply(redis);
        busy = true;
        var unused =
            reply.whenComplete((items, failure) -> sharing.schedule(0, () -> sent(failure)));
      }
    }

    private void sent(@Nullable Throwable failure) {
      if (failure == null) {
        retry = FIRST_RETRY;
        pieces.remove();
        if (pieces.isEmpty()) {
          pending.confirm();
        }
        resume();
        return;
      }
      failures.warn(
          "Redis has not confirmed an invalidation of a shared cache. It is repeated, and what it covers is loaded locally meanwhile.",
          failure);
      sharing.schedule(retry, this::resume);
      retry = Math.min(2 * retry, LONGEST_RETRY);
    }

    private void resume() {
      busy = false;
      send();
    }

    private List<Piece> piecesOf(Batch batch) {
      byte[][] head = keyspace.headOf(number);
      if (batch.everything) {
        return List.of(redis -> redis.run(Script.CLEAR, head));
      }
      List<Piece> all = new ArrayList<>();
      List<byte[]> keys = batch.keys.stream().map(ByteBuffer::array).toList();
      for (List<byte[]> group : Keyspace.groups(keys, key -> key)) {
        all.add(redis -> redis.run(Script.REMOVE, keyspace.namesOf(group)));
      }
      List<byte[]> tags = batch.tags.stream().map(tag -> tag.getBytes(UTF_8)).toList();
      for (List<byte[]> group : Keyspace.split(tags, tag -> tag, TAGS_PER_SCRIPT)) {
        List<byte[]> arguments = new ArrayList<>();
        arguments.add(Script.argument(rememberMillis));
        arguments.add(Script.argument(REMEMBERED_TAGS));
        arguments.addAll(group);
        all.add(redis -> redis.run(Script.REMOVE_TAGS, head, arguments.toArray(byte[][]::new)));
      }
      return all;
    }
  }
}
