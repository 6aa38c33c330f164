package dev.latchkey.spring

import java.util.concurrent.CompletableFuture
import java.util.function.Function
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.flow
import kotlinx.coroutines.flow.single
import kotlinx.coroutines.future.await
import kotlinx.coroutines.future.future
import org.springframework.cache.annotation.CacheConfig
import org.springframework.cache.annotation.CacheEvict
import org.springframework.cache.annotation.CachePut
import org.springframework.cache.annotation.Cacheable

private const val CONDITION = "@probe.allows()"

/** Kotlin's kinds of cached method, which the Java tests run beside their own. */
@CacheConfig(cacheResolver = "resolver", keyGenerator = "keys")
open class Suspending(private val source: Function<Long, CompletableFuture<Any?>>) {
  @Cacheable(condition = CONDITION) open suspend fun plain(id: Long): Any? = source.apply(id).await()

  @Cacheable(condition = CONDITION, sync = true)
  open suspend fun sync(id: Long): Any? = source.apply(id).await()

  @Cacheable(condition = CONDITION) open fun flow(id: Long): Flow<Any> = rowOf(id)

  @Cacheable(condition = CONDITION, sync = true) open fun syncFlow(id: Long): Flow<Any> = rowOf(id)

  @CachePut(condition = CONDITION) open suspend fun put(id: Long): Any? = source.apply(id).await()

  @CacheEvict(condition = CONDITION)
  open suspend fun evict(id: Long): Any? = source.apply(id).await()

  @CacheEvict(condition = CONDITION, beforeInvocation = true)
  open suspend fun evictFirst(id: Long): Any? = source.apply(id).await()

  @CacheEvict(condition = CONDITION, allEntries = true)
  open suspend fun clear(id: Long): Any? = source.apply(id).await()

  private fun rowOf(id: Long): Flow<Any> {
    val row = source.apply(id)
    return flow { emit(row.await()!!) }
  }
}

/** Calls a method by name on this thread, up to its first suspension. */
fun launch(bean: Suspending, method: String, id: Long): CompletableFuture<Any?> =
  CoroutineScope(Dispatchers.Unconfined).future {
    when (method) {
      "plain" -> bean.plain(id)
      "sync" -> bean.sync(id)
      "flow" -> bean.flow(id).single()
      "syncFlow" -> bean.syncFlow(id).single()
      "put" -> bean.put(id)
      "evict" -> bean.evict(id)
      "evictFirst" -> bean.evictFirst(id)
      "clear" -> bean.clear(id)
      else -> error(method)
    }
  }
