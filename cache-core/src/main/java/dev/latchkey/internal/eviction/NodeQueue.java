package dev.latchkey.internal.eviction;

import static java.util.Objects.requireNonNull;

import dev.latchkey.internal.entry.Node;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A queue of nodes with access by index, kept in small pages that come and go with its contents. It
 * never copies nodes to grow or shrink, only its directory of pages.
 */
class NodeQueue<K, V> {
  /** 128 nodes: little waste in a tiny cache, and a directory of 3% of the size of the pages. */
  private static final int PAGE_BITS = 7;

  private static final int PAGE_SIZE = 1 << PAGE_BITS;
  private static final int PAGE_MASK = PAGE_SIZE - 1;

  /** A ring, a power of two long. Just the pages that hold a node exist. */
  private @Nullable Node<K, V>[] @Nullable [] pages = newDirectory(2);

  /** The position of index 0. Positions may overflow, since only their low bits are used. */
  private int head;

  private int size;

  /** The page that {@link #reserve} has made. */
  private @Nullable Node<K, V> @Nullable [] spare;

  /** Returns the number of nodes, live or dead. */
  final int size() {
    return size;
  }

  final Node<K, V> get(int index) {
    int position = head + index;
    return requireNonNull(page(position)[position & PAGE_MASK]);
  }

  final void set(int index, @Nullable Node<K, V> node) {
    int position = head + index;
    page(position)[position & PAGE_MASK] = node;
  }

  /** Makes sure that the next {@code count} additions, at most a page, allocate nothing. */
  final void reserve(int count) {
    if (size == 0 || (-(head + size) & PAGE_MASK) < count) {
      preparePage();
    }
  }

  final void addLast(Node<K, V> node) {
    int position = head + size;
    if (size == 0 || (position & PAGE_MASK) == 0) {
      openPage(position);
    }
    set(size++, node);
  }

  final Node<K, V> removeFirst() {
    Node<K, V> node = get(0);
    set(0, null);
    int position = head++;
    if (--size == 0 || (position & PAGE_MASK) == PAGE_MASK) {
      closePage(position);
    }
    return node;
  }

  final Node<K, V> removeLast() {
    Node<K, V> node = get(size - 1);
    set(--size, null);
    int position = head + size;
    if (size == 0 || (position & PAGE_MASK) == 0) {
      closePage(position);
    }
    return node;
  }

  final void forEachLive(Consumer<Node<K, V>> action) {
    for (int index = 0; index < size; index++) {
      Node<K, V> node = get(index);
      if (node.isLive()) {
        action.accept(node);
      }
    }
  }

  /** Checks that every index has a node, and that no other node or page is kept from the GC. */
  final void checkInvariants() {
    int held = 0;
    int open = 0;
    for (@Nullable Node<K, V>[] page : pages) {
      if (page != null) {
        open++;
        for (Node<K, V> node : page) {
          held += node == null ? 0 : 1;
        }
      }
    }
    if (held != size || open != pagesInUse()) {
      throw new IllegalStateException(open + " pages hold " + held + " nodes, size is " + size);
    }
    forEachLive(node -> {});
  }

  private @Nullable Node<K, V>[] page(int position) {
    return requireNonNull(pages[(position >>> PAGE_BITS) & (pages.length - 1)]);
  }

  private int pagesInUse() {
    return size == 0 ? 0 : (((head & PAGE_MASK) + size - 1) >>> PAGE_BITS) + 1;
  }

  private void openPage(int position) {
    preparePage();
    pages[(position >>> PAGE_BITS) & (pages.length - 1)] = spare;
    spare = null;
  }

  @SuppressWarnings("unchecked") // An empty array holds no node of another type.
  private void preparePage() {
    if (pagesInUse() == pages.length) {
      resizeDirectory(2 * pages.length);
    }
    if (spare == null) {
      spare = (Node<K, V>[]) new Node<?, ?>[PAGE_SIZE];
    }
  }

  private void closePage(int position) {
    if (size == 0) {
      spare = page(position); // Or the reserve would be gone with the last node.
    }
    pages[(position >>> PAGE_BITS) & (pages.length - 1)] = null;
    if (pagesInUse() + 1 < pages.length / 4) {
      try {
        resizeDirectory(pages.length / 2);
      } catch (OutOfMemoryError e) {
        // The longer directory still works.
      }
    }
  }

  private void resizeDirectory(int length) {
    @Nullable Node<K, V>[] @Nullable [] resized = newDirectory(length);
    int first = head >>> PAGE_BITS;
    for (int i = pagesInUse() - 1; i >= 0; i--) {
      resized[(first + i) & (length - 1)] = pages[(first + i) & (pages.length - 1)];
    }
    pages = resized;
  }

  @SuppressWarnings("unchecked") // An empty array holds no node of another type.
  private static <K, V> @Nullable Node<K, V>[] @Nullable [] newDirectory(int length) {
    return (Node<K, V>[][]) new Node<?, ?>[length][];
  }
}
