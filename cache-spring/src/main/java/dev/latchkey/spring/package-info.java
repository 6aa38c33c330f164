/**
 * Makes Latchkey the cache behind Spring's caching annotations. Start with {@link
 * dev.latchkey.spring.LatchkeyCacheManager}.
 */
// The classes below call each other, so packages of their own would make them public. By job:
//
//   start-up      LatchkeyAutoConfiguration, Decision, UnusedConfiguration, BootsCacheProperties
//   managers      LatchkeyCacheManager, Blueprint, CacheFactory, Managers, ManagerLifecycle,
//                 Surroundings, ApplicationBeans, CacheBeans, DeclaredCaches, ValueTypes
//   properties    PropertyReader, PropertyNames, WrittenProperty, CacheNames, Configured, Setting,
//                 LatchkeyProperties, CacheSettings, InvalidProperty and its analyzer
//   annotations   Interceptor, TracingInterceptor, Jsr107Interceptor, InterceptorInstaller,
//                 SimpleMethod, CachedCall, CallScope
//   caches        SpringCache, ForwardingCache, CacheableCall, Misses, Miss
//   async         AsyncResult, ReactiveResult, SharedMiss, AsyncWrite
//   bulk          BulkAdvisor, BulkInterceptor, BulkMethod, BatchRefresh, OwnLoads
//   transactions  Transaction, Synchronization, TransactionalCache, PendingChanges, HeldFill,
//                 ExposedKeys, DeferredPut, Editable
//   threads       Background, BackgroundRuns, ContextCarrier, VirtualThreads
//   JCache        JCacheProviderAutoConfiguration, JCacheProviderLink, BootCallback
//   metrics       CacheMeters, BootsMeterProvider
@NullMarked
package dev.latchkey.spring;

import org.jspecify.annotations.NullMarked;
