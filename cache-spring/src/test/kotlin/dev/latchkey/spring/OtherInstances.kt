package dev.latchkey.spring

import dev.latchkey.Link
import dev.latchkey.SharedLevel
import java.time.Duration
import java.util.concurrent.CompletableFuture
import java.util.concurrent.ConcurrentHashMap
import java.util.concurrent.Executor

/** A shared level that answers once [loading] is done, and knows which turns are open. */
class OtherInstances : SharedLevel<Any, Any>, Link.Listener<Any> {
  val values = ConcurrentHashMap<Any, Any>()
  val openTurns: MutableSet<Any> = ConcurrentHashMap.newKeySet()
  @Volatile var loading: CompletableFuture<*> = CompletableFuture.completedFuture(null)

  override fun lookUp(
    keys: Map<Any, Duration>,
    executor: Executor,
  ): CompletableFuture<Map<Any, SharedLevel.Answer<Any>>> =
    loading.thenApplyAsync({ keys.keys.associateWith(::answer) }, executor)

  private fun answer(key: Any): SharedLevel.Answer<Any> =
    values[key]?.let { SharedLevel.Found(it, Duration.ZERO, lifetime()) } ?: Turn(key)

  override fun lifetime(): Duration = Duration.ofHours(1)

  override fun onKey(key: Any) {
    values.remove(key)
  }

  override fun onTag(tag: String) = onAll()

  override fun onAll() = values.clear()

  private inner class Turn(private val key: Any) : SharedLevel.Turn<Any> {
    init {
      openTurns.add(this)
    }

    override fun loaded(value: Any, tags: Set<String>, lifetime: Duration) {
      if (this in openTurns) {
        values[key] = value
      }
      giveUp()
    }

    override fun foundNothing() = giveUp()

    override fun giveUp() {
      openTurns.remove(this)
    }
  }
}
