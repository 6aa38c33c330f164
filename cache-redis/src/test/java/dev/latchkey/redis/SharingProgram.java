package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.testing.Eventually;
import io.lettuce.core.RedisClient;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;

/** An instance in a JVM of its own. It answers each line of its input with one line. */
final class SharingProgram {
  private final AtomicInteger loads = new AtomicInteger();
  private final CompletableFuture<String> loaded = new CompletableFuture<>();
  private final List<CompletableFuture<String>> calls = new ArrayList<>();
  private final ExecutorService callers = Executors.newCachedThreadPool();
  private final Cache<String, String> cache = Latchkey.newBuilder().build();
  private final RedisInvalidation redis;

  private SharingProgram(String address) {
    redis =
        RedisInvalidation.newBuilder(RedisClient.create(address))
            .maxStaleness(SharedFleet.LONG)
            .sharedTimeout(Duration.ofMinutes(1))
            .turnLimit(SharedFleet.LONG)
            .start();
    redis.share(SharedFleet.NAME, cache, SharedFleet.TEXT, SharedFleet.LONG);
    Eventually.eventually("it reaches the shared level", redis::isSharing);
  }

  public static void main(String[] arguments) throws IOException {
    var program = new SharingProgram(arguments[0]);
    var input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (String line = input.readLine(); line != null; line = input.readLine()) {
      System.out.println("> " + program.obey(line.split(" ", 2)));
    }
    System.exit(0);
  }

  private Object obey(String[] words) {
    return switch (words[0]) {
      case "call" -> call(Integer.parseInt(words[1]));
      case "loader-returns" -> loaded.complete(words[1]);
      case "results" -> calls.stream().map(CompletableFuture::join).distinct().toList();
      case "loads" -> loads.get();
      case "waits" -> redis.stats().turnWaitCount();
      case "peers" -> redis.stats().peerCount();
      case "close" -> {
        redis.close();
        yield redis.state();
      }
      default -> throw new IllegalArgumentException(words[0]);
    };
  }

  private int call(int count) {
    for (int i = 0; i < count; i++) {
      calls.add(CompletableFuture.supplyAsync(() -> cache.get("k", this::load), callers));
    }
    return count;
  }

  private String load(String key) {
    loads.incrementAndGet();
    return loaded.join();
  }
}
