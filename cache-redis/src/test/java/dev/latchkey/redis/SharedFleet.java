package dev.latchkey.redis;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.testing.Proxy;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.sync.RedisCommands;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.output.KeyListOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.Function;
import java.util.function.UnaryOperator;

/**
 * Instances that share one cache on a real server. Unless a test says otherwise, no timeout, turn
 * or lifetime ends while it runs, so that only the step under test can let a waiter go.
 */
final class SharedFleet implements AutoCloseable {
  static final String NAME = "shared";
  static final Duration LONG = Duration.ofMinutes(10);
  static final ValueCodec<String> TEXT = ValueCodec.ofText(text -> text, text -> text);

  /** Stands for a loader that must not be called. */
  static final Function<Object, String> NO_LOAD =
      key -> {
        throw new AssertionError("loaded " + key);
      };

  record Node(RedisInvalidation redis, Cache<String, String> cache, Proxy link) {
    RedisStats stats() {
      return redis.stats();
    }
  }

  /** A load that has begun, and ends when the test completes {@code outcome}. */
  record HeldLoad(CompletableFuture<String> outcome, Future<String> caller) {
    String finish(String value) throws Exception {
      outcome.complete(value);
      return resultOf(caller);
    }
  }

  final Fleet fleet;
  final RedisCommands<byte[], byte[]> commands;

  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final List<Node> nodes = new ArrayList<>();
  private final List<CompletableFuture<String>> held = new ArrayList<>();

  SharedFleet(Path folder) throws IOException {
    fleet = new Fleet(folder, "--repl-diskless-sync-delay", "0");
    commands = fleet.commands();
  }

  /** Returns a builder whose values are tagged with what precedes their first colon, if any. */
  static Latchkey<String, String> tagged() {
    return Latchkey.newBuilder()
        .tags(
            (String key, String value) ->
                value.contains(":") ? Set.of(value.substring(0, value.indexOf(':'))) : Set.of());
  }

  static <T> T resultOf(Future<T> future) throws Exception {
    return future.get(45, SECONDS);
  }

  Node start() throws IOException {
    return start(tagged().build());
  }

  Node start(Cache<String, String> cache) throws IOException {
    return start(cache, TEXT, builder -> builder);
  }

  Node start(UnaryOperator<RedisInvalidation.Builder> settings) throws IOException {
    return start(tagged().build(), TEXT, settings);
  }

  /** Starts an instance, which only links the cache if there is no codec. */
  Node start(
      Cache<String, String> cache,
      ValueCodec<String> codec,
      UnaryOperator<RedisInvalidation.Builder> settings)
      throws IOException {
    Fleet.Instance instance = fleet.start(builder -> settings.apply(patient(builder)));
    var node = new Node(instance.redis(), cache, instance.link());
    nodes.removeIf(earlier -> earlier.redis().state() == RedisInvalidation.State.CLOSED);
    nodes.add(node);
    eventually(
        "it has met the others",
        () -> nodes.stream().allMatch(one -> one.stats().peerCount() == nodes.size() - 1));
    if (codec == null) {
      node.redis().link(NAME, cache);
    } else {
      node.redis().share(NAME, cache, codec, LONG);
      eventually("it reaches the shared level", node.redis()::isSharing);
    }
    return node;
  }

  /** Starts an instance that has no proxy, and may not be able to meet the others yet. */
  Node startOn(RedisURI address, Duration bound) {
    return startOn(fleet.client(address), bound);
  }

  Node startOn(RedisClient client, Duration bound) {
    var builder = patient(RedisInvalidation.newBuilder(client));
    RedisInvalidation redis = fleet.start(builder, same -> same.maxStaleness(bound), null).redis();
    var node = new Node(redis, tagged().build(), null);
    eventually("it connects", () -> redis.state() == RedisInvalidation.State.CONNECTED);
    redis.share(NAME, node.cache(), TEXT, LONG);
    eventually("it reaches the shared level", redis::isSharing);
    return node;
  }

  private static RedisInvalidation.Builder patient(RedisInvalidation.Builder builder) {
    return builder
        .maxStaleness(LONG)
        .sharedTimeout(Duration.ofMinutes(1))
        .turnLimit(LONG)
        .turnTerm(LONG);
  }

  <T> Future<T> run(Callable<T> task) {
    return threads.submit(task);
  }

  /** Begins a load, and returns once its loader is running. */
  HeldLoad hold(Node node, String key) throws Exception {
    var began = new CompletableFuture<Void>();
    var outcome = new CompletableFuture<String>();
    held.add(outcome);
    Function<String, String> loader =
        unused -> {
          began.complete(null);
          return outcome.join();
        };
    var load = new HeldLoad(outcome, run(() -> node.cache().get(key, loader)));
    resultOf(began);
    return load;
  }

  /** Begins a call, and returns once it is waiting for another instance's turn. */
  <T> Future<T> waiting(Node node, Callable<T> call) {
    long before = node.stats().turnWaitCount();
    Future<T> caller = run(call);
    eventually("it waits", () -> node.stats().turnWaitCount() > before);
    return caller;
  }

  /** Loads a value, and returns once Redis has it. */
  void load(Node node, String key, String value) {
    assertThat(node.cache().get(key, unused -> value)).isEqualTo(value);
    awaitNoTurns();
  }

  void awaitNoTurns() {
    eventually("no turn is left", () -> keys("*}:l:*").stream().noneMatch(this::isTurn));
  }

  /** A turn that had nothing to share leaves a note under its name. */
  private boolean isTurn(byte[] name) {
    return commands.strlen(name) == 40;
  }

  /** Makes a change, and returns once every other instance has applied it. */
  void change(Node node, Runnable change) throws InterruptedException {
    List<Node> others = nodes.stream().filter(other -> !other.equals(node)).toList();
    List<Long> before = others.stream().map(other -> other.stats().receivedCount()).toList();
    change.run();
    assertThat(node.redis().awaitConfirmed(Duration.ofSeconds(45))).isTrue();
    for (int i = 0; i < others.size(); i++) {
      Node other = others.get(i);
      long count = before.get(i);
      eventually("a peer has heard", () -> other.stats().receivedCount() > count);
    }
  }

  List<byte[]> keys(String pattern) {
    // By hand, since the signature of keys() differs between the versions of Lettuce.
    var codec = ByteArrayCodec.INSTANCE;
    return commands.dispatch(
        CommandType.KEYS, new KeyListOutput<>(codec), new CommandArgs<>(codec).add(pattern));
  }

  /** Returns the name in Redis of the value for a key. */
  static byte[] valueKey(String key) throws FormatException {
    return namesOf(key)[1];
  }

  /** Returns the names in Redis of a key's head, value and turn. */
  static byte[][] namesOf(String key) throws FormatException {
    byte[] bytes = new KeyFormat(List.of(), List.of()).encode(key);
    return new Keyspace("default", NAME).namesOf(List.of(bytes));
  }

  @Override
  public void close() {
    held.forEach(outcome -> outcome.complete(null));
    threads.shutdownNow();
    fleet.close();
  }
}
