package dev.latchkey.internal.store;

import dev.latchkey.Ticker;
import dev.latchkey.internal.Handles;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.table.Table;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * All that an ordinary hit reads. The cache extends it, so that a hit goes from the cache straight
 * to the table's array.
 *
 * <p>It may miss a key that is present, so a caller that gets null asks the {@link Store}. But what
 * it finds is right: its array is always empty or one of the present contents', since the store
 * empties it before installing other contents.
 */
public abstract class Front<K, V> {
  private static final VarHandle GATES = Handles.find(MethodHandles.lookup(), "gates", int.class);

  /** Changed under all the stripes' locks. It stays empty if reads move deadlines. */
  private volatile Node<K, V>[] slots = Table.newSlots(1);

  /** The number of claims with a gate. While it is zero, a hit need not look for one. */
  @SuppressWarnings("UnusedVariable") // Written through GATES.
  private volatile int gates;

  /** Null unless entries have deadlines. */
  private final @Nullable Ticker clock;

  protected Front(@Nullable Ticker clock) {
    this.clock = clock;
  }

  /** Returns the key's current value and counts that as use, or returns null. */
  protected final @Nullable V quickHit(int hash, Object key) {
    Node<K, V> node = Table.findInChain(slots, hash, key);
    if (node == null) {
      return null;
    }
    V value = clock == null ? node.value() : ((TimedNode<K, V>) node).valueAt(clock.read());
    if (value != null) {
      node.touch();
    }
    return value;
  }

  public final boolean hasGates() {
    return gates != 0;
  }

  final void countGates(int change) {
    GATES.getAndAdd(this, change);
  }

  final boolean shows(Table<K, V> table) {
    return slots == table.slots();
  }

  final void show(Table<K, V> table) {
    slots = table.slots();
  }

  final void hide() {
    slots = Table.newSlots(1);
  }
}
