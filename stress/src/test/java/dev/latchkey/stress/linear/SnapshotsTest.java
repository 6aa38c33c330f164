package dev.latchkey.stress.linear;

import dev.latchkey.Cache;
import dev.latchkey.Snapshot;
import dev.latchkey.stress.Internals;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jetbrains.lincheck.datastructures.IntGen;
import org.jetbrains.lincheck.datastructures.Operation;
import org.jetbrains.lincheck.datastructures.Param;
import org.junit.jupiter.api.Tag;

/** Snapshots against writes, updates and replacements, with epochs that are soon renumbered. */
@Tag("slow")
public class SnapshotsTest extends ModelChecked {
  private final Cache<Integer, Integer> cache =
      Internals.cache(2, settings -> settings.lastEpoch = 4);

  public SnapshotsTest() {
    // The next snapshot but one renumbers.
    for (int key : new int[] {0, 1, 2}) {
      cache.put(key, key);
      cache.snapshot().close();
    }
  }

  @Operation
  public String walk() {
    try (Snapshot<Integer, Integer> snapshot = cache.snapshot()) {
      List<String> entries = new ArrayList<>();
      snapshot.forEach((key, value) -> entries.add(key + "=" + value));
      entries.sort(null);
      return entries.toString();
    }
  }

  @Operation
  public String lookUp() {
    try (Snapshot<Integer, Integer> snapshot = cache.snapshot()) {
      return snapshot.get(0) + " " + snapshot.get(1) + " of " + snapshot.size();
    }
  }

  @Operation
  public void put(@Param(gen = IntGen.class, conf = "0:1") int key, int value) {
    cache.put(key, value);
  }

  @Operation
  public void move(@Param(gen = IntGen.class, conf = "0:1") int from) {
    cache.update(List.of(from, 4), map -> map.compute(4, (key, old) -> map.remove(from)));
  }

  @Operation
  public void mix() {
    cache.update(
        List.of(1, 0), map -> map.put(0, 1 + map.merge(1, map.getOrDefault(0, 0), Integer::sum)));
  }

  @Operation
  public void replaceAll(int value) {
    cache.replaceAll(Map.of(0, value, 1, value));
  }

  @Operation
  public void invalidateAll() {
    cache.invalidateAll();
  }
}
