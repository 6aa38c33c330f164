package dev.latchkey.internal.store;

import dev.latchkey.RemovalCause;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.stats.Stats;
import dev.latchkey.lock.TtasLock;

/**
 * The commonest writes of a cache whose entries are only a key and a value, and which has no
 * listener. They leave nothing to settle or announce, so they need no {@link Change}; allocating
 * one would push the entries out of the processor's caches. Each returns false, having done
 * nothing, if the write has to go the general way.
 */
public final class Shortcuts<K, V> {
  private final Store<K, V> store;
  private final Bypass bypass;
  private final Stats stats;

  Shortcuts(Store<K, V> store, Bypass bypass) {
    this.store = store;
    this.bypass = bypass;
    this.stats = store.stats;
  }

  /** Stores a value explicitly. The search for a present key takes no lock. */
  public boolean put(int hash, K key, V value) {
    Contents<K, V> contents = store.contents();
    Node<K, V> node = contents.find(hash, key);
    boolean done =
        node == null
            ? insert(hash, key, value)
            : overwriteWithPass(contents, node, value) || overwrite(contents, node, value);
    if (done) {
      stats.count(Counter.PUTS);
    }
    return done;
  }

  private boolean overwriteWithPass(Contents<K, V> contents, Node<K, V> node, V value) {
    TtasLock pass = bypass.enter();
    if (pass == null) {
      return false;
    }
    V old;
    try {
      old = node.value();
      // A current stamp means that no snapshot needs the old value.
      if (old == null
          || contents != store.contents()
          || node.stamp() != contents.history.epoch()
          || !node.replaceValue(old, value)) {
        return false;
      }
    } finally {
      pass.unlock();
    }
    return noteOverwrite(node, old, value);
  }

  private boolean overwrite(Contents<K, V> contents, Node<K, V> node, V value) {
    Stripe<K, V> stripe = store.stripe(node.hash);
    V old;
    stripe.lock();
    try {
      old = node.value();
      if (old == null || stripe.hasClaims() || contents != store.contents()) {
        return false;
      }
      contents.history.preserve(node);
      node.setValue(value);
      stripe.noteWrite(node.hash);
    } finally {
      stripe.unlock();
    }
    return noteOverwrite(node, old, value);
  }

  private boolean noteOverwrite(Node<K, V> node, V old, V value) {
    node.touch();
    if (old != value) {
      stats.count(Counter.REPLACED);
    }
    return true;
  }

  private boolean insert(int hash, K key, V value) {
    if (!store.contents().isFullWithTrays()) {
      return false;
    }
    Stripe<K, V> stripe = store.stripe(hash);
    stripe.lock();
    try {
      if (stripe.hasClaims() || !displace(hash, key, value)) {
        return false;
      }
      stripe.noteWrite(hash);
      return true;
    } finally {
      stripe.unlock();
    }
  }

  /** Gives an absent key of a full cache the place of a victim. Needs the stripe's lock. */
  public boolean displace(int hash, K key, V value) {
    Contents<K, V> contents = store.contents();
    if (!contents.isFullWithTrays() || contents.wantsToGrow(store.stripe(hash).nodes)) {
      return false;
    }
    Node<K, V> victim = contents.nextVictim(hash);
    if (victim == null || !victim.isLive() || contents.find(hash, key) != null) {
      return false;
    }
    Node<K, V> node = new Node<>(hash, key, value);
    node.setStamp(contents.history.epoch());
    contents.insert(node); // The last step in which a key can throw.
    contents.takeVictimsPlace(node);
    contents.history.preserve(victim);
    contents.remove(victim);
    victim.kill();
    stats.countRemoval(RemovalCause.SIZE, 1);
    return true;
  }
}
