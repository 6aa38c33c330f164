package dev.latchkey.stress.race;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.Cache;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.table.Table;
import dev.latchkey.stress.Hashed;
import dev.latchkey.stress.Internals;
import java.util.List;
import java.util.TreeMap;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** Reads, which take no lock, against every change of the table. */
public final class TableRaces {
  private TableRaces() {}

  /** Plain fields, which only the cache's own ordering makes visible. */
  private static final class Box {
    int content = 1;
  }

  private static Object look(Box box) {
    return box == null ? null : box.content;
  }

  /** Returns a cache of keys 1 to {@code count} that all have the hash code 0. */
  private static Cache<Hashed, String> colliding(int count) {
    Cache<Hashed, String> cache = Internals.cache(1);
    for (int id = 1; id <= count; id++) {
      cache.put(new Hashed(id, 0), "old");
    }
    return cache;
  }

  /** Returns a cache of one chain, which the next insert cuts between keys 0 and 1. */
  private static Cache<Integer, String> aboutToGrow() {
    Cache<Integer, String> cache = Internals.cache(1);
    cache.put(0, "old");
    cache.put(1, "old");
    return cache;
  }

  static void checkShapes() {
    Cache<Integer, String> growing = aboutToGrow();
    int before = Internals.buckets(growing);
    growing.put(2, "new");
    Cache<Hashed, String> chain = colliding(8);
    if (before != 1
        || Internals.buckets(growing) != 2
        || Internals.hasTree(chain)
        || !Internals.hasTree(colliding(9))) {
      throw new AssertionError("The races no longer cross a resize and the making of a tree");
    }
  }

  /** A new head of a bucket, a new link of a chain and an overwrite are each seen fully built. */
  @JCStressTest
  @Outcome(id = "(null|1), (null|1)", expect = ACCEPTABLE)
  @State
  public static class PutPublishesTheValue implements Race {
    private final Cache<Integer, Box> cache = Internals.cache(1);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, new Box());
      cache.put(1, new Box());
      cache.put(0, new Box());
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r2 = look(cache.getIfPresent(1));
      r.r1 = look(cache.getIfPresent(0));
    }
  }

  /** A dying node loses its value before its key, so a miss is never followed by a hit. */
  @JCStressTest
  @Outcome(
      id = {"old, old", "old, null", "null, null"},
      expect = ACCEPTABLE)
  @State
  public static class GetAgainstInvalidate implements Race {
    private final Cache<Hashed, String> cache = colliding(2);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.invalidate(new Hashed(2, 0));
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.getIfPresent(new Hashed(2, 0));
      r.r2 = cache.getIfPresent(new Hashed(2, 0));
    }
  }

  /** A removed node keeps its link for the reader that stands on it. */
  @JCStressTest
  @Outcome(id = "old, null", expect = ACCEPTABLE)
  @State
  public static class GetPastARemoval implements Race {
    private final Cache<Hashed, String> cache = colliding(2);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.invalidate(new Hashed(1, 0));
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.getIfPresent(new Hashed(2, 0));
    }
  }

  /** A reader whom the cut of a chain robs of its key finds the forward. */
  @JCStressTest
  @Outcome(id = "old, old", expect = ACCEPTABLE)
  @State
  public static class GetAgainstResize implements Race {
    private final Cache<Integer, String> cache = aboutToGrow();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(2, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.getIfPresent(1);
      r.r2 = cache.getIfPresent(0);
    }
  }

  /** Writes land in the right array, and two threads that both want to grow lose nothing. */
  @JCStressTest
  @Outcome(id = ".0=old, 2=new, 3=new, 4=new., 4", expect = ACCEPTABLE)
  @State
  public static class WritesAgainstResize implements Race {
    private final Cache<Integer, String> cache = aboutToGrow();

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(2, "new");
      cache.put(4, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      cache.put(3, "new");
      cache.invalidate(1);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = new TreeMap<>(cache.getAllPresent(List.of(0, 1, 2, 3, 4))).toString();
      r.r2 = cache.estimatedSize();
    }
  }

  /** The chain stays whole for its readers while a tree takes its place. */
  @JCStressTest
  @Outcome(id = "old, (null|new)", expect = ACCEPTABLE)
  @State
  public static class GetAgainstTreeMaking implements Race {
    private final Cache<Hashed, String> cache = colliding(8);

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(new Hashed(9, 0), "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.getIfPresent(new Hashed(8, 0));
      r.r2 = cache.getIfPresent(new Hashed(9, 0));
    }
  }

  /** An overwrite that found its node without the lock does not bring a dead one back. */
  @JCStressTest
  @Outcome(
      id = {"new, null", "old, new"},
      expect = ACCEPTABLE)
  @State
  public static class PutAgainstInvalidate implements Race {
    private final Cache<Integer, String> cache = Internals.cache(1);

    public PutAgainstInvalidate() {
      cache.put(0, "old");
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      cache.put(0, "new");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = cache.asMap().remove(0);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r2 = cache.getIfPresent(0);
    }
  }

  /**
   * A loop that polls the size is not left reading a stale copy for ever. It is about the compiler,
   * which the model checker cannot play.
   */
  @JCStressTest
  @Outcome(id = "1, null", expect = ACCEPTABLE)
  @State
  public static class SizeIsSeenToChange {
    private final Cache<Integer, String> cache = Internals.cache(1);

    @Actor
    public void one(LL_Result r) {
      cache.put(0, "new");
    }

    @Actor
    public void two(LL_Result r) {
      long size = 0;
      while (size == 0) {
        size = cache.estimatedSize();
      }
      r.r1 = size;
    }
  }

  /** A reader finds its key while buckets are joined and then split again. */
  @JCStressTest
  @Outcome(id = "true, true", expect = ACCEPTABLE)
  @State
  public static class FindAgainstShrinking implements Race {
    private final Table<Integer, String> table = new Table<>(4, 1);

    public FindAgainstShrinking() {
      for (int key = 0; key < 4; key++) {
        table.insert(new Node<>(key, key, "value"));
      }
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      table.shrinkTo(1);
      table.moveChunk(hash -> () -> {});
      table.growFor(4);
      table.moveChunk(hash -> () -> {});
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r1 = table.find(3, 3) != null;
      r.r2 = table.find(2, 2) != null;
    }
  }
}
