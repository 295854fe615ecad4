/* Copies of an exception share its message, in a string of the library's older kind. These are the
 * two functions that count its references, compiled again so that they do it atomically.
 */
#define _GLIBCXX_USE_CXX11_ABI 0
#include <string>

template char *std::string::_Rep::_M_refcopy();
template void std::string::_Rep::_M_dispose(const std::allocator<char> &);
