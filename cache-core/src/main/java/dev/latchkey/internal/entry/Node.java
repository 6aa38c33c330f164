package dev.latchkey.internal.entry;

import dev.latchkey.internal.Handles;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One entry: a link of its hash chain and a member of an eviction queue at once. It fills 32 bytes
 * with compressed references, so any further field costs eight more.
 *
 * <p>A node is <em>live</em> from the moment it has a value until {@link #kill}, and never comes
 * back. Only the holder of its stripe's lock changes it, except for its hits and mark, and {@link
 * #replaceValue}.
 */
public class Node<K, V> {
  /** The count at which hits stop writing, so that a hot entry stays read-only on every core. */
  public static final int MAX_HITS = 3;

  /** How many bits the eviction policy may keep in a node, beside the count of hits. */
  public static final int MARK_BITS = 6;

  /** The largest snapshot stamp that fits the node's three spare bytes. */
  public static final int MAX_STAMP = (1 << 24) - 1;

  private static final int ONE_HIT = 1 << MARK_BITS;
  private static final int SATURATED = Byte.MIN_VALUE + MAX_HITS * ONE_HIT;

  private static final VarHandle VALUE =
      Handles.find(MethodHandles.lookup(), "value", Object.class);
  private static final VarHandle NEXT = Handles.find(MethodHandles.lookup(), "next", Node.class);

  /** The spread hash of the key; negative only in the table's marker nodes. */
  public final int hash;

  /**
   * The hits that the eviction policy has not yet consumed, above the policy's mark, counted up
   * from the lowest byte so that one comparison finds saturation. Readers and the policy race on it
   * freely: at worst an update is lost, which shifts only the choice of a victim.
   */
  private byte usage = Byte.MIN_VALUE;

  private byte stampHigh;
  private char stampLow;
  private @Nullable K key;
  private volatile @Nullable V value;
  private volatile @Nullable Node<K, V> next;

  /** Creates an unlinked node; linking it publishes these plain writes. */
  public Node(int hash, @Nullable K key, @Nullable V value) {
    this.hash = hash;
    this.key = key;
    VALUE.set(this, value);
  }

  /** Returns the key, or null once the node is dead. */
  public final @Nullable K key() {
    return key;
  }

  /** Returns the value, or null if the node is not live. */
  public final @Nullable V value() {
    return value;
  }

  /** Release, paired with the read in {@link #value}: a reader sees the value fully built. */
  public final void setValue(V value) {
    VALUE.setRelease(this, value);
  }

  /** Changes the value unless it has changed, and so never revives a dead node. Needs no lock. */
  public final boolean replaceValue(V expected, V value) {
    return VALUE.compareAndSet(this, expected, value);
  }

  public final @Nullable Node<K, V> next() {
    return next;
  }

  /** Release, paired with the read in {@link #next}: a reader sees the node fully built. */
  public final void setNext(@Nullable Node<K, V> node) {
    NEXT.setRelease(this, node);
  }

  public final boolean isLive() {
    return value != null;
  }

  /**
   * Ends the node's life. It lets go of the key too, since an eviction queue may hold the empty
   * shell for a while. It keeps {@code next}, for readers that stand on it.
   */
  public final void kill() {
    VALUE.setRelease(this, null);
    // A reader that sees the key gone reports a miss, so the value must be gone first.
    VarHandle.storeStoreFence();
    key = null;
  }

  /** Counts a hit: all that a read tells the eviction policy. */
  public final void touch() {
    int seen = usage;
    if (seen < SATURATED) {
      usage = (byte) (seen + ONE_HIT);
    }
  }

  /** Returns the hits since the last {@link #setMark}, up to {@link #MAX_HITS}. */
  public final int hits() {
    return (usage - Byte.MIN_VALUE) >> MARK_BITS;
  }

  public final int mark() {
    return usage & (ONE_HIT - 1);
  }

  /** Keeps the low {@link #MARK_BITS} bits of {@code mark}, and clears the hits. */
  public final void setMark(int mark) {
    usage = (byte) (Byte.MIN_VALUE + (mark & (ONE_HIT - 1)));
  }

  /** Returns the snapshot epoch in which the node was last written. */
  public final int stamp() {
    return (stampHigh & 0xFF) << 16 | stampLow;
  }

  public final void setStamp(int stamp) {
    stampHigh = (byte) (stamp >>> 16);
    stampLow = (char) stamp;
  }

  /** Returns the entry's share of the maximum. */
  public int weight() {
    return 1;
  }

  /** Returns the entry's tags. */
  public Set<String> tags() {
    return Set.of();
  }

  /** Sets the weight and tags; a cache that uses them makes only nodes with room for them. */
  public void annotate(int weight, Set<String> tags) {}

  /** Returns whether the eviction policy has been given the node. Weightless ones it has not. */
  public boolean isQueued() {
    return true;
  }

  public void setQueued(boolean queued) {}
}
