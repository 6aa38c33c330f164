package dev.latchkey.stress.linear;

import static java.util.concurrent.CompletableFuture.completedFuture;

import dev.latchkey.Cache;
import dev.latchkey.stress.Internals;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntSupplier;
import org.jetbrains.lincheck.datastructures.Operation;

/**
 * A source that changes, and is then invalidated in one of four ways. Each read tells whether it is
 * as new as every finished invalidation, and must say yes.
 */
public class FreshnessTest extends Linearizable {
  private final Cache<String, Integer> cache =
      Internals.cache(1, settings -> settings.tags = (key, value) -> Set.of("tag"));
  private final AtomicInteger source = new AtomicInteger();
  private final AtomicInteger invalidated = new AtomicInteger();

  @Operation
  public boolean get() {
    return isFresh(() -> cache.get("a", key -> source.get()));
  }

  @Operation
  public boolean getAll() {
    return isFresh(() -> cache.getAll(Set.of("a"), keys -> Map.of("a", source.get())).get("a"));
  }

  @Operation
  public boolean getAsync() {
    return isFresh(() -> cache.getAsync("a", key -> completedFuture(source.get())).join());
  }

  @Operation
  public boolean refresh() {
    return isFresh(() -> cache.refresh("a", key -> source.get()).join());
  }

  @Operation
  public boolean invalidate() {
    return change(() -> cache.invalidate("a"));
  }

  @Operation
  public boolean invalidateAll() {
    return change(cache::invalidateAll);
  }

  @Operation
  public boolean invalidateTag() {
    return change(() -> cache.invalidateTag("tag"));
  }

  @Operation
  public boolean replaceAll() {
    return change(() -> cache.replaceAll(Map.of("b", 0)));
  }

  @Override
  Class<?> specification() {
    return AlwaysFresh.class;
  }

  /** Stands in for the cache, which would otherwise be judged by its own answers. */
  public static final class AlwaysFresh {
    public boolean get() {
      return true;
    }

    public boolean getAll() {
      return true;
    }

    public boolean getAsync() {
      return true;
    }

    public boolean refresh() {
      return true;
    }

    public boolean invalidate() {
      return true;
    }

    public boolean invalidateAll() {
      return true;
    }

    public boolean invalidateTag() {
      return true;
    }

    public boolean replaceAll() {
      return true;
    }
  }

  private boolean change(Runnable invalidation) {
    int version = source.incrementAndGet();
    invalidation.run();
    invalidated.accumulateAndGet(version, Math::max);
    return get();
  }

  private boolean isFresh(IntSupplier read) {
    int floor = invalidated.get();
    return read.getAsInt() >= floor;
  }
}
