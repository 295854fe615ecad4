/* Comes before every file. As on Linux, int32_t is int; this compiler's own is long. */
#pragma once
#pragma GCC system_header

#undef __INT32_TYPE__
#undef __INT32_MAX__
#undef __INT32_C
#undef __INT_LEAST32_TYPE__
#undef __INT_LEAST32_MAX__
#undef __UINT32_TYPE__
#undef __UINT32_MAX__
#undef __UINT32_C
#undef __UINT_LEAST32_TYPE__
#undef __UINT_LEAST32_MAX__

#define __INT32_TYPE__ int
#define __INT32_MAX__ 0x7fffffff
#define __INT32_C(number) number
#define __INT_LEAST32_TYPE__ int
#define __INT_LEAST32_MAX__ 0x7fffffff
#define __UINT32_TYPE__ unsigned int
#define __UINT32_MAX__ 0xffffffffU
#define __UINT32_C(number) number##U
#define __UINT_LEAST32_TYPE__ unsigned int
#define __UINT_LEAST32_MAX__ 0xffffffffU
