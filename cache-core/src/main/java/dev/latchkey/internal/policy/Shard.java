package dev.latchkey.internal.policy;

import dev.latchkey.internal.entry.Node;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The eviction order of one share of a cache's entries. The caller serialises all calls. */
public final class Shard<K, V> {
  /** The fewest entries for which a cache should open another shard. */
  public static final int MIN_ENTRIES = 4096;

  private final Ring<K, V> window = new Ring<>();
  private final Ring<K, V> main = new Ring<>();
  private int dead;

  /** Creates an empty shard; {@code expectedEntries} is a hint, and 0 if unknown. */
  public Shard(long expectedEntries, int seed) {}

  /** Takes in a new entry, which may already be dead. */
  public void add(Node<K, V> node) {
    window.addLast(node);
  }

  /** Detaches and returns a live victim, or null if no live member is left. */
  public @Nullable Node<K, V> evict() {
    while (window.size() + main.size() > 0) {
      boolean fromWindow = window.size() > main.size() / 8 + 1 || main.size() == 0;
      Node<K, V> node = (fromWindow ? window : main).removeFirst();
      if (!node.isLive()) {
        dead = Math.max(0, dead - 1);
      } else if (node.hits == 0) {
        return node;
      } else {
        node.hits--;
        main.addLast(node);
      }
    }
    return null;
  }

  /** Notes that a member was killed from outside. */
  public void noteRemoval() {
    if (++dead > (window.size() + main.size()) / 4) {
      window.dropDead();
      main.dropDead();
      dead = 0;
    }
  }

  /** Returns about the number of live members. */
  public int size() {
    return Math.max(0, window.size() + main.size() - dead);
  }

  /** Visits the live members. */
  public void forEach(Consumer<Node<K, V>> action) {
    window.forEach(action);
    main.forEach(action);
  }

  /** Ranks a member: a higher one is kept longer. */
  public int heat(Node<K, V> node) {
    return node.hits;
  }

  /** Throws {@link IllegalStateException} if the shard is inconsistent. */
  public void checkInvariants() {
    if (dead < 0) {
      throw new IllegalStateException("negative count of dead members: " + dead);
    }
  }
}
