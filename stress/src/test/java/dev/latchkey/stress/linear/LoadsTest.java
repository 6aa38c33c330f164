package dev.latchkey.stress.linear;

import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.latchkey.Cache;
import dev.latchkey.stress.Internals;
import java.util.Map;
import java.util.Set;
import org.jetbrains.lincheck.datastructures.Operation;
import org.junit.jupiter.api.Tag;

/**
 * Loads of one key against writes. A beaten load counts as just before the invalidation that beat
 * it, or just after the write.
 */
@Tag("slow")
public class LoadsTest extends Linearizable {
  private final Cache<String, Integer> cache = Internals.cache(1);

  @Operation
  public Integer get(int value) {
    return cache.get("a", key -> value);
  }

  @Operation
  public Integer getAll(int value) {
    return cache.getAll(Set.of("a"), keys -> Map.of("a", value)).get("a");
  }

  @Operation
  public Integer getAsync(int value) {
    return cache.getAsync("a", key -> completedFuture(value)).join();
  }

  @Operation
  public Integer getIfPresent() {
    return cache.getIfPresent("a");
  }

  @Operation
  public void put(int value) {
    cache.put("a", value);
  }

  @Operation
  public void invalidate() {
    cache.invalidate("a");
  }

  @Operation
  public void replaceAll(int value) {
    cache.replaceAll(Map.of("a", value));
  }
}
