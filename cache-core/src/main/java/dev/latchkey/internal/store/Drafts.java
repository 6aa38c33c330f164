package dev.latchkey.internal.store;

import static dev.latchkey.internal.Settings.UNSET;
import static java.util.Objects.requireNonNull;

import dev.latchkey.Weigher;
import dev.latchkey.internal.Arguments;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.FullNode;
import dev.latchkey.internal.entry.Memo;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.entry.WeightedNode;
import dev.latchkey.internal.expiry.Lifetimes;
import dev.latchkey.internal.expiry.Term;
import java.util.Set;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** Makes {@link Draft}s, and nodes of the smallest shape that can hold them. */
public final class Drafts<K, V> {
  /** A marker weighs this share of a maximum weight, so that it admits some 65,000 of them. */
  private static final int MARKER_SHIFT = 16;

  private final @Nullable Weigher<? super K, ? super V> weigher;
  private final @Nullable BiFunction<? super K, ? super V, ? extends Set<String>> tagger;
  private final Lifetimes<K, V> lifetimes;
  private final boolean annotated;
  private final boolean plain;

  Drafts(Settings<K, V> settings, Lifetimes<K, V> lifetimes) {
    this.weigher = settings.weigher;
    this.tagger = settings.tags;
    this.lifetimes = lifetimes;
    this.annotated = weigher != null || tagger != null;
    this.plain = !annotated && !lifetimes.isTimed();
  }

  /** Returns whether an entry is nothing but its key and value. */
  public boolean isPlain() {
    return plain;
  }

  public boolean isWeighted() {
    return weigher != null;
  }

  public boolean isTagged() {
    return tagger != null;
  }

  /** Drafts a write to {@code contents}, with an exact lifetime unless that is UNSET. */
  public Draft draft(Contents<K, V> contents, int hash, K key, V value, long now, long lifetime) {
    if (plain) {
      return Draft.PLAIN;
    }
    int weight = weigher == null ? 1 : weigher.weigh(key, value);
    Arguments.notNegative(weight, "the weigher's weight");
    Set<String> tags = tags(key, value);
    if (!lifetimes.isTimed()) {
      return new Draft(weight, tags, null, null);
    }
    Node<K, V> current = lifetimes.isVariable() ? contents.find(hash, key) : null;
    Term term =
        lifetime == UNSET
            ? lifetimes.term(key, value, current, now)
            : new Term(now + lifetime, 0, lifetimes.valueAt(current, now));
    return new Draft(weight, tags, term, null);
  }

  private Set<String> tags(K key, V value) {
    if (tagger == null) {
      return Set.of();
    }
    Set<String> tags = requireNonNull(tagger.apply(key, value), "the tags function returned null");
    for (String tag : tags) {
      requireNonNull(tag, "the tags function returned a null tag");
    }
    return Set.copyOf(tags);
  }

  /** Returns whether a draft still suits the key's node, or must be made again. Needs its lock. */
  public boolean suits(Draft draft, @Nullable Node<K, V> node, long now) {
    Term term = draft.term();
    return term == null || lifetimes.suits(term, node, now);
  }

  /** Drafts a marker. Runs no user code. */
  Draft marker(Memo memo, long maximum, long now) {
    long weight = weigher == null ? 1 : Math.max(1, maximum >> MARKER_SHIFT);
    return new Draft(
        (int) Math.min(weight, Integer.MAX_VALUE), Set.of(), new Term(now, 0, null), memo);
  }

  /** Returns a node that has no value yet. */
  Node<K, V> newNode(int hash, K key) {
    if (!lifetimes.isTimed()) {
      return annotated ? new WeightedNode<>(hash, key, null) : new Node<>(hash, key, null);
    }
    return annotated || lifetimes.needsFullNodes()
        ? new FullNode<>(hash, key, null)
        : new TimedNode<>(hash, key, null);
  }
}
