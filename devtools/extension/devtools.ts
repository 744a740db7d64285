import { listenInPage } from './page-calls.ts';

chrome.devtools.panels.create('Symbolicator', '', 'panel.html');

// The panel exists only once it is first shown. Until then the page holds what it has heard.
listenInPage();
chrome.devtools.network.onNavigated.addListener(listenInPage);
